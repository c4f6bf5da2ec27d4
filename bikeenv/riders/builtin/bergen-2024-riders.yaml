# Bergen Bysykkel's real weeks of 2024 at 96 stations, and one van.
version: 4
name: bergen-2024-riders
epoch_minutes: 15
stations:
- {id: Torgallmenningen, capacity: 24, latitude: 60.392931, longitude: 5.323634}
- {id: Møllendalsplass, capacity: 16, latitude: 60.379714, longitude: 5.352005}
- {id: Nykirken, capacity: 16, latitude: 60.396967, longitude: 5.313525}
- {id: St. Jakobs Plass, capacity: 22, latitude: 60.386648, longitude: 5.331062}
- {id: C. Sundts gate, capacity: 25, latitude: 60.399475, longitude: 5.308762}
- {id: Busstasjonen 1 Nord, capacity: 24, latitude: 60.38891, longitude: 5.333817}
- {id: Damsgårdsveien 71, capacity: 12, latitude: 60.380263, longitude: 5.323223}
- {id: Bergen jernbanestasjon, capacity: 16, latitude: 60.390373, longitude: 5.332553}
- {id: Florida Bybanestopp, capacity: 25, latitude: 60.382255, longitude: 5.332332}
- {id: Thormøhlens gate, capacity: 26, latitude: 60.383162, longitude: 5.324053}
- {id: Torget, capacity: 25, latitude: 60.395878, longitude: 5.325284}
- {id: Nygårdsporten, capacity: 28, latitude: 60.383934, longitude: 5.33345}
- {id: Krohnviken, capacity: 19, latitude: 60.378107, longitude: 5.331021}
- {id: Solheimsgaten (ved Extra), capacity: 19, latitude: 60.375141, longitude: 5.338517}
- {id: Damsgårdsveien 2, capacity: 16, latitude: 60.378059, longitude: 5.329276}
- {id: Østre Murallmenningen nedre, capacity: 19, latitude: 60.39515, longitude: 5.319971}
- {id: Dreggsallmenningen Sør, capacity: 34, latitude: 60.397709, longitude: 5.322001}
- {id: Studentboligene, capacity: 31, latitude: 60.378241, longitude: 5.350877}
- {id: Solheimsviken, capacity: 19, latitude: 60.377088, longitude: 5.335605}
- {id: Gulating, capacity: 13, latitude: 60.391984, longitude: 5.326618}
- {id: AdO arena, capacity: 19, latitude: 60.385431, longitude: 5.337432}
- {id: Gågaten, capacity: 10, latitude: 60.39507, longitude: 5.318798}
- {id: Jonsvollkvartalet, capacity: 19, latitude: 60.392677, longitude: 5.317308}
- {id: Dreggsallmenningen Nord, capacity: 16, latitude: 60.398656, longitude: 5.322143}
- {id: Damsgårdsveien, capacity: 16, latitude: 60.381512, longitude: 5.319435}
- {id: Grieghallen, capacity: 16, latitude: 60.388196, longitude: 5.328557}
- {id: Lars Hilles, capacity: 16, latitude: 60.388118, longitude: 5.331487}
- {id: Moxy Hotellet, capacity: 11, latitude: 60.378783, longitude: 5.333327}
- {id: Småstrandgaten, capacity: 25, latitude: 60.393098, longitude: 5.327023}
- {id: Stenersen, capacity: 19, latitude: 60.390174, longitude: 5.324792}
- {id: Nykirkekaien, capacity: 10, latitude: 60.397059, longitude: 5.314545}
- {id: Frydenbø Marina, capacity: 19, latitude: 60.384467, longitude: 5.310008}
- {id: Comfort Hotel Bergen, capacity: 19, latitude: 60.396254, longitude: 5.315308}
- {id: Nøstetorget, capacity: 36, latitude: 60.392249, longitude: 5.314842}
- {id: Skur 11, capacity: 30, latitude: 60.396384, longitude: 5.324169}
- {id: Danmarksplass, capacity: 31, latitude: 60.376083, longitude: 5.339851}
- {id: Sandvikstorget, capacity: 19, latitude: 60.408582, longitude: 5.322649}
- {id: Kong Oscars gate, capacity: 26, latitude: 60.393323, longitude: 5.330654}
- {id: Akvariet, capacity: 18, latitude: 60.399872, longitude: 5.304677}
- {id: Studentsenteret UiB, capacity: 30, latitude: 60.387198, longitude: 5.32298}
- {id: Allehelgens plass, capacity: 26, latitude: 60.392651, longitude: 5.328977}
- {id: Damsgårdsallmenningen, capacity: 10, latitude: 60.386709, longitude: 5.29913}
- {id: Lysverket, capacity: 34, latitude: 60.389581, longitude: 5.329734}
- {id: Verftet, capacity: 19, latitude: 60.395877, longitude: 5.307756}
- {id: Neumanns gate II, capacity: 17, latitude: 60.390979, longitude: 5.320656}
- {id: Permanenten, capacity: 16, latitude: 60.390643, longitude: 5.324397}
- {id: Sandviken Brygge, capacity: 19, latitude: 60.412942, longitude: 5.320785}
- {id: Neumanns gate, capacity: 31, latitude: 60.391383, longitude: 5.319203}
- {id: Hansaparken, capacity: 19, latitude: 60.386044, longitude: 5.349254}
- {id: Brann Stadion, capacity: 19, latitude: 60.367473, longitude: 5.355216}
- {id: Amalie Skrams vei Sør, capacity: 25, latitude: 60.408093, longitude: 5.3255}
- {id: John Lunds plass, capacity: 19, latitude: 60.388247, longitude: 5.324558}
- {id: Vågsallmenningen, capacity: 16, latitude: 60.39369, longitude: 5.326581}
- {id: Welhavens gate 64, capacity: 19, latitude: 60.384451, longitude: 5.324441}
- {id: Busstasjonen 3 Øst, capacity: 13, latitude: 60.387856, longitude: 5.334459}
- {id: Tårnplass, capacity: 25, latitude: 60.393755, longitude: 5.321792}
- {id: Møllestranden, capacity: 14, latitude: 60.380021, longitude: 5.35087}
- {id: Sandviksbodene, capacity: 10, latitude: 60.405695, longitude: 5.323374}
- {id: HF-Bygget, capacity: 19, latitude: 60.387854, longitude: 5.318713}
- {id: Håkonsgaten, capacity: 19, latitude: 60.391185, longitude: 5.318026}
- {id: Laksevåg v/Kirkebukten, capacity: 25, latitude: 60.386069, longitude: 5.300108}
- {id: Ole Vigs gate, capacity: 19, latitude: 60.385923, longitude: 5.321432}
- {id: Østre Murallmenningen øvre, capacity: 19, latitude: 60.393977, longitude: 5.318713}
- {id: Fosswinckels gate, capacity: 10, latitude: 60.386582, longitude: 5.327979}
- {id: Bergen Jernbanestasjon II, capacity: 13, latitude: 60.390665, longitude: 5.333027}
- {id: Den Nationale Scene, capacity: 10, latitude: 60.392453, longitude: 5.320183}
- {id: Haukeland sykehus, capacity: 19, latitude: 60.373638, longitude: 5.356595}
- {id: Nonneseterplass, capacity: 37, latitude: 60.389672, longitude: 5.333605}
- {id: Bjørnsonsgate, capacity: 19, latitude: 60.37399, longitude: 5.342083}
- {id: Høgskulen på Vestlandet, capacity: 25, latitude: 60.36918, longitude: 5.349444}
- {id: Busstasjonen 4 Sør, capacity: 13, latitude: 60.387059, longitude: 5.335634}
- {id: Hans Hauges gate, capacity: 13, latitude: 60.401906, longitude: 5.324748}
- {id: Rosenbergsgaten, capacity: 19, latitude: 60.389047, longitude: 5.321883}
- {id: Laksevåg senter, capacity: 19, latitude: 60.389632, longitude: 5.286516}
- {id: Zander Kaaes gate, capacity: 10, latitude: 60.390109, longitude: 5.335387}
- {id: Klosteret, capacity: 10, latitude: 60.395126, longitude: 5.314968}
- {id: Skutevikstorget, capacity: 16, latitude: 60.402228, longitude: 5.320747}
- {id: Tonningneset, capacity: 19, latitude: 60.379576, longitude: 5.344655}
- {id: Gamle Bergen, capacity: 19, latitude: 60.418308, longitude: 5.309946}
- {id: Bontelabo, capacity: 7, latitude: 60.401758, longitude: 5.316562}
- {id: Øvre Korskirkeallmenning, capacity: 22, latitude: 60.395099, longitude: 5.328645}
- {id: Christian Michelsens institutt, capacity: 16, latitude: 60.38971, longitude: 5.314042}
- {id: Haukelandshallen, capacity: 19, latitude: 60.370494, longitude: 5.353846}
- {id: Johanneskirken, capacity: 13, latitude: 60.38853, longitude: 5.318665}
- {id: Kirkegaten, capacity: 16, latitude: 60.405688, longitude: 5.325659}
- {id: Busstasjonen 2 Vest, capacity: 10, latitude: 60.388284, longitude: 5.332873}
- {id: Magnus Lagabøtes Plass, capacity: 10, latitude: 60.389765, longitude: 5.314928}
- {id: Amalie Skrams vei Nord, capacity: 13, latitude: 60.410929, longitude: 5.324663}
- {id: Bøhmergaten, capacity: 16, latitude: 60.376252, longitude: 5.334277}
- {id: Takhagen på Nordnes, capacity: 20, latitude: 60.398894, longitude: 5.306432}
- {id: Strømgaten, capacity: 10, latitude: 60.386565, longitude: 5.326069}
- {id: Haraldsplass, capacity: 12, latitude: 60.379112, longitude: 5.361204}
- {id: NHH, capacity: 20, latitude: 60.423343, longitude: 5.303071}
- {id: Damsgårdsveien 125, capacity: 19, latitude: 60.384227, longitude: 5.311487}
- {id: Kronstad, capacity: 25, latitude: 60.372051, longitude: 5.35266}
- {id: Kalfarveien 31, capacity: 13, latitude: 60.388307, longitude: 5.34091}
timezone: Europe/Oslo
days: 7
bike_minutes: 1
walk_metres: 0
stop_minutes: 3
vehicles:
- {capacity: 20, load: random, start: Torgallmenningen, shift: '06:00-20:00'}
demand:
  kind: recorded
  trips: bergen-2024
  weekdays: [mon, tue, wed, thu, fri, sat, sun]
  validation_from: '2024-06-10'
  test_from: '2024-08-19'
  forecast_days: 20
