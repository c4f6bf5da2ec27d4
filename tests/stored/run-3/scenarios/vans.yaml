version: 3
name: vans
epoch_minutes: 60
stations:
- {id: '010', name: Hill, capacity: 8, latitude: 50.0, longitude: 8.0}
- {id: b, name: Old Mill, capacity: 6, latitude: 50.01, longitude: 8.0}
- {id: c, name: Harbour, capacity: 8, latitude: 50.0, longitude: 8.02}
- {id: d, name: =Market, capacity: 6, latitude: 50.01, longitude: 8.02}
stop_minutes: 10
vehicles:
- {capacity: 5, load: random, start: c, shift: '06:00-19:00'}
- {capacity: 4, load: random, start: d, shift: '06:05-20:00'}
demand:
  kind: recorded
  counts: vans.counts.csv
  weekdays: [mon, tue, wed, thu, fri, sat, sun]
  validation_from: '2024-01-29'
  test_from: '2024-02-05'
  forecast_days: 20
