model.rule: {choices: [yesterday, last_week, mixed]}
model.flat: {choices: [false, true]}
