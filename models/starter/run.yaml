model: model.grid
data:
  demand: demand.csv
  capacity: plants.csv
  fuel: plants.csv
