name: rich
kind: rich
price_areas: true  # merit orders of the zones that have lately shared a price, and of all zones
