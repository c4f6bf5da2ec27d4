version: 2
capacities: [10, 8]
initial_stocks: [9, 1]
net_flow: [[2, 3, 0, 0], [0, 0, -2, -3]]
vehicle_capacities: [6]
vehicle_loads: [0]
visit_epochs: [0, 1]
visit_stations: [0, 1]
visit_vehicles: [0, 0]
costs: {stockout: 2, move: 0.25}
