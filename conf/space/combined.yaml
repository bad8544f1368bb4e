# How the weights learn. Tune the members themselves in sweeps of their own.
model.guess_days: {choices: [5, 20, 60]}
model.common_days: {choices: [20, 60, 180]}
model.half_life_days: {choices: [30, 90, 365]}
