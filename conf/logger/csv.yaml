name: csv
kind: csv
