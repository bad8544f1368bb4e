# Nothing is trained, so there is only what it reads to choose.
model.context_days: {choices: [28, 42, 63]}
model.region_zones: {choices: [6, 12, 40]}
