# An epfgraph dataset. Edit freely, but keep the line that marks the end.
format_version: 1
simulated: true
# end
