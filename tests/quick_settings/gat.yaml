model.channels: [4, 4]
model.heads: 2
model.head_width: 8
