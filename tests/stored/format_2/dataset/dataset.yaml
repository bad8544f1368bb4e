# An epfgraph dataset. Edit freely, but keep the line that marks the end.
format_version: 2
simulated: true
hindsight:
- radiation_forecast
series:
  wind_forecast:
    FR:
    - start: 2024-08-20
      end: 2024-10-31
      source: table
      available: D-1 07:00
# end
