defaults:
  - _network
  - _self_
name: custom
kind: custom
net:  # your torch module; add its arguments with +model.net.NAME=VALUE
  _target_: null  # such as my_net.MyNet
stand_ins: true  # for a zone's load, wind or solar that is missing all day, from other zones'
dropout: 0  # your module has its own
