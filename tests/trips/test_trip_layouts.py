import pytest
from invented_trips import NAMES, TRIPS, as_csv, counted, expected, plain, save

from bikeenv.errors import InputError
from bikeenv.trips import import_station

# Each header, and what its columns hold: s and e are times, a and b ids, A and B names.
LAYOUTS = {
    "Trip Id,Trip  Duration,Start Station Id,Start Time,Start Station Name,End Station Id,"
    "End Time,End Station Name,Bike Id,User Type": "n 9 a s A b e B 7 x",
    "trip_id,trip_start_time,trip_stop_time,trip_duration_seconds,from_station_name,"
    "to_station_name": "n s e 9 A B",
    "01 - Rental Details Rental ID,01 - Rental Details Local Start Time,"
    "01 - Rental Details Local End Time,03 - Rental Start Station ID,"
    "03 - Rental Start Station Name,02 - Rental End Station ID,"
    "02 - Rental End Station Name": "n s e a A b B",
    "seq_id,status,duration,start_date,strt_statn,end_date,end_statn,bike_nr": "n x 9 s a e b 7",
    "trip_id,start_time,end_time,start_station,start_lat,end_station,end_lat": "n s e a 9 b 9",
    "Number,Start date,Start station number,Start station,End date,End station number,"
    "End station,Bike number,Bike model,Total duration (ms)": "n s a A e b B 7 x 9",
    "Rental Id,End Date,EndStation Name,Start Date,StartStation Name": "n e B s A",
    "Departure,Return,Departure station id,Return station id,Covered distance (m)": "s e a b 9",
    "Departure,Return,Bike,Departure station,Return station,Departure temperature": "s e 7 A B 9",
    "TripId,CheckoutKioskName,ReturnKioskName,CheckoutDateLocal,ReturnDateLocal,"
    "CheckoutTimeLocal,ReturnTimeLocal": "n A B sd ed st et",
    "STARTSTATIONNAME,STARTSTATIONARRONDISSEMENT,ENDSTATIONNAME,STARTTIME,ENDTIME": "A x B s e",
    "start_date,emplacement_pk_start,end_date,emplacement_pk_end,duration_sec": "s a e b 9",
    "Bici,Ciclo_Estacion_Retiro,Fecha_Retiro,Hora_Retiro,Ciclo_EstacionArribo,Fecha Arribo,"
    "Hora_Arribo": "7 a sd st b ed et",
    "Viaje_Id,Usuario_Id,Inicio_del_viaje,Fin_del_viaje,Origen_Id,Destino_Id": "n 9 s e a b",
    "id_recorrido,fecha_origen_recorrido,id_estacion_origen,nombre_estacion_origen,"
    "direccion_estacion_origen,fecha_destino_recorrido,id_estacion_destino": "n s a A x e b",
    "fecha,idBike,unlock_date,lock_date,dock_unlock,station_unlock,dock_lock,station_lock,"
    "locktype": "sd 7 s e 9 a 9 b x",
    "Date de départ,Date d'arrivée,Borne de départ,Station d'arrivée,Durée": "s e a b 9",
    "Startzeit,Endzeit,Ausleihstation,Rückgabestation,Fahrradnummer": "s e A B 7",
    "BOOKING_HAL_ID,DATE_BOOKING,DATE_FROM,DATE_UNTIL,START_RENTAL_ZONE,"
    "START_RENTAL_ZONE_HAL_ID,END_RENTAL_ZONE,END_RENTAL_ZONE_HAL_ID": "n e s e A a B b",
    "Lähtöaika,Paluuaika,Lähtöaseman tunnus,Palautusaseman tunnus": "s e a b",
    "rent_time,rent_station,return_time,return_station": "s A e B",
    "자전거번호,대여일시,대여 대여소번호,반납일시,반납대여소번호": "7 s a e b",
    "Date,Pick-up time,Drop-off time,Origin,Destination": "sd st et a b",
}


def written(header, cells):
    rows = []
    for n, s, e, a, b in TRIPS:
        values = {"n": n, "s": s, "e": e, "a": a, "b": b, "A": NAMES[a], "B": NAMES[b]}
        values |= {"sd": s.date(), "st": s.time(), "ed": e.date(), "et": e.time()}
        rows.append([values.get(cell, cell) for cell in cells.split()])
    return as_csv(header, rows)


@pytest.mark.parametrize(("header", "cells"), LAYOUTS.items())
def test_columns_are_recognised_by_meaning(tmp_path, header, cells):
    station = "11" if "a" in cells.split() else NAMES["11"]
    assert counted(save(tmp_path, written(header, cells)), station) == expected()


def test_unknown_columns_are_listed_and_can_be_named(tmp_path):
    path = save(tmp_path, written("uno,dos,tres,cuatro", "s e a b"))
    with pytest.raises(InputError, match="trips.csv.*'uno', 'dos'.*--column start_time=NAME"):
        import_station(path, "11")
    columns = {"start_time": "uno", "end_time": "DOS", "start_station": "tres"}
    assert counted(path, columns=columns | {"end_station": "cuatro"}) == expected()
    with pytest.raises(InputError, match="no file has 'quatro'. Did you mean 'cuatro'"):
        import_station(path, "11", columns=columns | {"end_station": "quatro"})
    with pytest.raises(InputError, match="Did you mean 'end_station'"):
        import_station(path, "11", columns={"endstation": "cuatro"})


def test_a_named_column_overrides_a_recognised_one(tmp_path):
    columns = {"start_station": "end_station_id", "end_station": "start_station_id"}
    found = import_station(save(tmp_path, plain()), "11", columns=columns)
    assert found.counts.rentals.sum() == sum(trip.destination == "11" for trip in TRIPS)
    assert found.columns[str(tmp_path / "trips.csv")]["start_station"] == "end_station_id"


def test_trips_without_an_end_time_are_not_taken_for_counts(tmp_path):
    with pytest.raises(InputError, match="no column for end_time"):
        import_station(save(tmp_path, written("start_time,from,to", "s a b")), "11")


def test_ids_that_look_like_spreadsheet_dates(tmp_path):
    text = written("Start,End,From,To", "s e a b").replace(",11", ",45011").replace(",1", ",4501")
    assert counted(save(tmp_path, text), "45011") == expected()


def test_one_date_for_both_times_rolls_over_midnight(tmp_path):
    text = "date,start time,end time,from,to\n2023-05-01,23:50,00:10,1,2\n2023-05-02,9:00,9:10,1,1"
    assert import_station(save(tmp_path, text), "2").counts.returns[:, 0].tolist() == [0, 1]
