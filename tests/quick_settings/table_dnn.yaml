model.hidden: [8]
