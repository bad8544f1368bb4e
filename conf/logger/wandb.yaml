name: wandb
kind: wandb
project: epfgraph
entity: null
group: null
mode: auto  # online if you are logged in, else offline; or force offline
upload_prices: false  # true adds forecasts.parquet, with the actual prices, which the exchanges own
