version: 1
name: recorded
capacity: 8
epoch_minutes: 120
initial_stock: random
visits:
- {at: '04:00', capacity: 5, load: random}
- {at: '08:00', capacity: 5, load: random}
- {at: '14:00', capacity: 5, load: random}
demand:
  kind: recorded
  counts: recorded.counts.csv
  weekdays: [mon, tue, wed, thu, fri, sat, sun]
  validation_from: '2023-02-13'
  test_from: '2023-02-27'
  forecast_days: 20
