model.order: {choices: [[1, 0, 1], [1, 1, 1], [2, 1, 3], [3, 1, 3]]}
model.harmonics.day: {low: 2, high: 6}
model.harmonics.week: {low: 0, high: 3}
model.own_price_lag: {choices: [false, true]}
model.window_days: {choices: [65, 130, 260]}
