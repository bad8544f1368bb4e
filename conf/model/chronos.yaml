name: chronos
kind: chronos
weights: amazon/chronos-2  # a name on the Hugging Face hub, or a folder with safetensors
revision: null  # a commit, branch or tag on the hub; a run records the commit that it got
released: null  # the day on which the weights came out; known for Chronos-2 and Chronos-3
context_days: 63  # of past hourly values that it reads
region_zones: 12  # the most zones that are forecast together
covariates: true  # false leaves it with past prices alone
precision: auto  # bfloat16 where the hardware has it, else float32
