model.members:
  - {model: gnn, seeds: 2, settings: {steps: 2, width: 8, layers: 1, members: 1}}
  - naive
