version: 2
name: small
capacity: 5
epoch_minutes: null
initial_stock: random
costs: {stockout: 1, surplus: 1, move: 0.1}
visits:
- {epoch: 1, capacity: 3, load: random}
- {epoch: 3, capacity: 2, load: random}
- {epoch: 6, capacity: 4, load: random}
demand:
  kind: poisson
  day_variation: 0.0
  rentals: [0.5, 2.0, 3.0, 0.2, 0.0, 1.0, 0.3, 0.5]
  returns: [1.0, 0.2, 0.0, 2.0, 3.0, 1.0, 2.0, 0.1]
