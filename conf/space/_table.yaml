model.inputs: {choices: [own, neighbours]}
model.holidays: {choices: [false, true]}
model.fuel_prices: {choices: [false, true]}
