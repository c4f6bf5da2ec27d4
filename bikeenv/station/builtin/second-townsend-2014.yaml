# The real weekdays of 2014 at Bay Area Bike Share's station 61.
version: 1
name: second-townsend-2014
capacity: 27
epoch_minutes: 15
initial_stock: random
visits:
- {at: '06:00', capacity: 20, load: random}
- {at: '08:00', capacity: 20, load: random}
- {at: '10:00', capacity: 20, load: random}
- {at: '15:00', capacity: 20, load: random}
- {at: '17:00', capacity: 20, load: random}
demand:
  kind: recorded
  counts: bay-area-2014/61
  weekdays: [mon, tue, wed, thu, fri]
  validation_from: '2014-09-01'
  test_from: '2014-10-01'
  forecast_days: 20
