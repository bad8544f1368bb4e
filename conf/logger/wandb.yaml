name: wandb
kind: wandb
project: epfgraph
entity: null
group: null
mode: auto  # online if you are logged in, else offline; or force offline
