version: 1
capacity: 10
initial_stock: 5
net_flow: [0, 1, -8, -4]
visit_epochs: [0, 2]
vehicle_loads: [4, 1]
vehicle_capacities: [6, 3]
