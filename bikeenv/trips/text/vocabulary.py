"""What the words in a column's name mean, in the languages that operators publish in."""

import re
from functools import lru_cache

from bikeenv.trips.text.names import plain_letters

UNKNOWN = "unknown"

_WORDS = {
    "start": """start started starting strt begin beginning from origin orig source departure depart
        departed dep checkout out pickup unlock unlocked unplug borrow inicio inicial origen retiro
        salida desenganche debut départ origine emprunt sortie beginn anfang von abfahrt ausleihe
        ausleih abhol entleih lähtö alku aloitus origem partida retirada inizio partenza prelievo
        vertrek fra från avgang wynajmu wypożyczenia początek rozpoczęcia начала начало отправления
        대여 借車 借车 貸出 開始 开始 出発""",
    "end": """end ended ending stop stopped finish finished to until destination dest target arrival
        arrive arrived arr checkin in dropoff lock locked plug return returned fin final destino
        arribo llegada devolución enganche arrivée retour ende bis ziel ankunft rückgabe rueckgabe
        abgabe paluu palautus loppu lopetus fim chegada devolução fine arrivo riconsegna eind einde
        aankomst slutt slut til till ankomst zwrotu koniec zakończenia окончания конец прибытия
        반납 還車 还车 返却 終了 结束 到着""",
    # "Rental station" is where a trip starts, but "rental id" and "rental end" are the trip's.
    "rental": "rental rent rented hire alquiler location miete noleggio",
    "trip": """trip ride journey travel booking viaje recorrido trajet course fahrt buchung matka
        viagem""",
    "bike": "bike bicycle cycle vehicle bici bicicleta vélo fahrrad rad pyörä fiets roweru 자전거",
    "time": """time date datetime timestamp ts dt day hour hours epoch period interval fecha hora
        horario día heure jour horodatage zeit zeitpunkt uhrzeit datum tag stunde aika päivä pvm
        data ora tijd tid tidspunkt dato czas godzina дата время 일시 時間 时间 日時""",
    "station": """station statn stn terminal kiosk hub zone place dockingstation estación
        cicloestación borne emplacement standort asema aseman estação stazione stasjon stacja
        stacji станция станции 대여소 場站 站点 站 ポート""",
    "dock": "dock docking rack stand slot",
    "id": """id ids number num no nr nro code key uid uuid pk ref número código numéro identifiant
        nummer tunnus codice numer номер 번호 代號 编号""",
    "name": """name label title nombre nom libellé bezeichnung nimi nome naam navn namn nazwa
        название 명""",
    "short": "short",
    "utc": "utc gmt",
    "rentals": """rentals rents departures checkouts pickups hires starts outflow withdrawals
        retiros salidas alquileres départs emprunts locations ausleihen abfahrten lähdöt""",
    "returns": """returns arrivals checkins dropoffs ends inflow arribos llegadas devoluciones
        arrivées retours rückgaben ankünfte palautukset""",
    "net": "net netto neto balance saldo solde",
    "flow": "flow flujo flux fluss",
    "count": """count cnt total amount trips bikes rides n anzahl quantity qty qnty nb antall liczba
        cantidad""",
    "capacity": """capacity dpcapacity docks racks slots stands spaces size capacidad anclajes
        plazas bases capacité bornettes places kapazität stellplätze kapasiteet kapasiteetti
        kapasitet capacidade capaciteit locks stalli vagas stojaki stojaków pojemność 거치대""",
    "free": """free available avail empty vacant open libre libres disponible disponibles frei freie
        ledig ledige liberi livres vrij wolne unused unoccupied occupied remaining disabled""",
    "duration": """duration dur elapsed duración durée dauer kesto durata duração duur varighet
        varaktighet trwania длительность 이용시간""",
    "latitude": """lat latitude latitud latitudine breite breitengrad breddegrad breedtegraad enlem
        leveysaste szerokość широта 위도 緯度 纬度""",
    "longitude": """lon lng long longitude longitud longitudine längengrad lengdegrad długość
        lengtegraad boylam pituusaste долгота 경도 經度 経度 经度""",
    "other": """geolocation coordinates description distance type model city area elevation battery
        voltage temperature year month week weekday minute minutes mins sec secs
        seconds""",
    "filler": "at of the on local ms unix millis de del la le du d der des di da do ciclo hal s",
}
_MEANINGS = {plain_letters(w): meaning for meaning, words in _WORDS.items() for w in words.split()}
_LONGEST_WORD = max(map(len, _MEANINGS))
_LONGEST_NAME = 100


@lru_cache(maxsize=4096)
def meanings(column: str) -> frozenset[str]:
    """The meanings of the words in a column's name, however they are joined."""
    if len(column) > _LONGEST_NAME:
        return frozenset({UNKNOWN})
    text = re.sub(r"(?i)(check|pick|drop)[ _-]?((?:out|in|up|off)(?:s(?![a-z]))?)", _glued, column)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("#", " id ")
    found = {"time"} if re.search(r"(?i)ed[ _]?at$", text) else set()  # As in "started_at".
    for token in re.findall(r"[^\W\d_]+", plain_letters(text)):
        found.update([_MEANINGS[word] for word in _split(token)] or [UNKNOWN])
    return frozenset(found - {"filler"})


def _glued(words: re.Match[str]) -> str:
    return words[1] + words[2].lower()


@lru_cache(maxsize=4096)
def _split(token: str) -> tuple[str, ...]:
    """`token` as the fewest known words ("startstationname"); none if it cannot be split."""
    if token in _MEANINGS:
        return (token,)
    splits = [
        (token[:length], *rest)
        for length in range(min(len(token) - 1, _LONGEST_WORD), 0, -1)
        if token[:length] in _MEANINGS and (rest := _split(token[length:]))
    ]
    # Single Latin letters would let almost anything be split.
    sound = [words for words in splits if not {"d", "n"} & set(words) and words[0] != "s"]
    return min(sound, key=len, default=())
