"""What headings mean, across vendors and languages."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

Role = Literal[
    "date", "time", "year", "month", "day", "counter", "ticker", "adjusted", "close", "price",
    "value", "return", "log_return", "change", "open", "high", "low", "volume", "detail",
    "weight", "shares", "model",
]  # fmt: skip

# Within a role, the earlier word is preferred when a file has both.
_WORDS: dict[Role, str] = {
    "date": """date dates datetime timestamp tradedate tradingdate tradingday pricedate asof
        asofdate observationdate datadate dlycaldt mthcaldt caldt timeperiod period effectivedate
        rebalancedate valuedate businessdate navdate opentime yyyymmdd dtyyyymmdd yyyymm datum
        handelstag stichtag fecha data dato päivä päivämäärä pvm tarih séance дата ημερομηνία
        日付 日期 年月日 交易日期 交易日 날짜 일자""",
    "time": "time zeit uhrzeit heure hora ora tijd tid czas время 時刻 時間 时间",
    "year": "year yr jahr année año anno ano jaar år rok год 年",
    "month": "month monat mois mes mese maand månad miesiąc месяц 月",
    "day": "day tag jour día giorno dag dzień день 日",
    "counter": "index idx unnamed0 row rownames obs observation nr no n t x id step",
    "ticker": """permno ticker tickers symbol symbols tic sym ric tscode code asset assets
        assetid instrument security securityid stock secid isin cusip sedol wkn gvkey pair fund
        series seriesid variable uniqueid id kürzel wertpapier aktie symbole actif titre símbolo
        activo ativo simbolo titolo aandeel тикер 銘柄コード コード 銘柄 代码 股票代码 证券代码
        代碼 종목코드 name company nom nombre nome naam nazwa 名称""",
    "adjusted": """adjclose adjustedclose adjusted closeadj closeadjusted adjprice adjustedprice
        adjclosingprice adjustedclosingprice adjcloseprice adjustedcloseprice adjprc
        totalreturnindex bereinigterschlusskurs adjschluss adjschlusskurs schlusskursbereinigt
        clôtureajustée coursajusté coursdeclôtureajusté cierreajustado cierreajus
        chiusuraaggiustata chiusuraagg chiusurarettificata fechamentoajustado
        aangepasteslotkoers скоррцена 調整後終値 調整済み終値 复权收盘价 后复权收盘价 수정종가""",
    "close": """close closelast closeprice closingprice closing pxlast last lastprice settle
        settlement prc dlyprc mthprc prccd prccm schlusskurs schluss zuletzt letzter clôture
        coursdeclôture dernier fermeture cierre último chiusura fechamento fecho slotkoers slot
        laatste stängningskurs slutkurs sluttkurs lukkekurs senaste päätöskurssi zamknięcie
        ostatnio kapanış şimdi закрытие ценазакрытия κλείσιμο 終値 收盘 收盘价 收盤 收盤價 종가""",
    "price": """price prices px nav mid kurs preis cours prix precio prezzo preço cotação koers
        prijs pris cena fiyat цена 価格 基準価額 价格 单位净值""",
    "value": "value values obsvalue wert valeur valor valore waarde значение",
    "return": """ret dlyret mthret return returns totalreturn simplereturn simplereturns
        dailyreturn dailyreturns monthlyreturn retx dlyretx mthretx rendite rendement rendimiento
        rentabilidad rendimento retorno avkastning доходность リターン 收益率""",
    "log_return": "logreturn logreturns logret lret logrendite 对数收益率",
    "change": """change chg pctchange pctchg changepercent percentchange var variation variación
        variazione variação veränderung änderung zmiana изм 前日比 変化率 涨跌幅""",
    "open": """open openprice opening pxopen erster eröffnung eröffnungskurs ouverture ouv apertura
        abertura openingskoers öppningskurs otwarcie açılış открытие откр 始値 开盘 开盘价 開盤
        開盤價 시가""",
    "high": """high highprice pxhigh hoch tageshoch höchstkurs haut plushaut máximo máxima massimo
        hoog hoogste högsta najwyższy max yüksek максимум макс 高値 最高 最高价 最高價 고가""",
    "low": """low lowprice pxlow tief tagestief tiefstkurs bas plusbas mínimo mínima laag laagste
        lägsta najniższy min düşük минимум мин 安値 最低 最低价 最低價 저가""",
    "volume": """volume vol pxvolume tickvol turnover volumen umsatz stuecke stücke volumi volym
        wolumen hacim объём 出来高 成交量 成交额 거래량""",
    "detail": """dividends dividend stocksplits splits capitalgains adjopen adjhigh adjlow adjvolume
        divcash splitfactor dividendamount splitcoefficient openint openinterest spread vwap bid
        ask prevclose previousclose trades currency währung devise marketcap per""",
    "weight": """weight weights targetweight portfolioweight wgt wt w allocation gewicht gewichtung
        anteil poids pondération peso ponderación weging vikt waga вес ウェイト 比率 权重""",
    "shares": """shares quantity qty units holding holdings position amount anzahl stück quantité
        cantidad quantità aantal 株数 数量""",
    "model": "model strategy modell modèle modelo modello",
}

_MONTHS = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia январь января",
    "february februar février febrero febbraio fevereiro februari luty lutego февраль февраля",
    "march märz maerz mrz mär mars marzo março maart mrt marts marzec marca март марта",
    "april avril abril aprile kwiecień kwietnia апрель апреля",
    "may mai mayo maggio maio mei maj maja май мая",
    "june juni juin junio giugno junho czerwiec czerwca июнь июня",
    "july juli juillet julio luglio julho lipiec lipca июль июля",
    "august août agosto augustus augusti sierpień sierpnia август августа",
    "september septembre septiembre settembre setembro wrzesień września сентябрь сентября",
    "october oktober octobre octubre ottobre outubro październik października октябрь октября",
    "november novembre noviembre novembro listopad listopada ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro desember grudzień grudnia декабрь "
    "декабря",
)
_WEEKDAYS = """monday tuesday wednesday thursday friday saturday sunday montag dienstag mittwoch
    donnerstag freitag samstag sonntag lundi mardi mercredi jeudi vendredi samedi dimanche lunes
    martes miércoles jueves viernes sábado domingo lunedì martedì mercoledì giovedì venerdì sabato
    domenica segunda terça quarta quinta sexta maandag dinsdag woensdag donderdag vrijdag zaterdag
    zondag"""
_PARTICLES = "st nd rd th er o de del of the den le feira r г года"


def plain(text: str) -> str:
    """In lower case, without accents or full-width forms."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def fold(heading: str) -> str:
    """Only the letters and digits: `<Adj. Close*>` is `adjclose`."""
    return re.sub(r"[\W_]+", "", plain(heading))


_RANKS = {
    role: {fold(word): rank for rank, word in enumerate(words.split())}
    for role, words in _WORDS.items()
}
_ROLES = {word: role for role, ranks in _RANKS.items() for word in ranks}
_ASIDE = re.compile(r"\(.*?\)|\[.*?\]|^\d\. |\b(in )?(usd|eur|gbp|chf|jpy)$", re.I)


@lru_cache(maxsize=1 << 12)
def _word(heading: str) -> str:
    """A unit is no part of the word, as in `Close (USD)`; but `Close (adjusted)` is another."""
    whole = fold(heading)
    return whole if whole in _ROLES else fold(_ASIDE.sub("", heading[:100]))


def role_of(heading: str) -> Role | None:
    return _ROLES.get(_word(heading))


def with_role(headings: tuple[str, ...] | list[str], role: Role) -> list[int]:
    """The positions of the headings that can have this role, the likeliest first."""
    ranks = _RANKS[role]
    found = [position for position, heading in enumerate(headings) if _word(heading) in ranks]
    return sorted(found, key=lambda position: ranks[_word(headings[position])])


def names_dates(heading: str) -> bool:
    """`Date` and `Day` do, and so does `Date of trade`."""
    parts = re.split(r"[\s_]+", heading[:100])
    named = len(parts) > 1 and any(role_of(part) == "date" for part in parts if part != "data")
    return named or role_of(heading) in ("date", "time", "day", "month")


def _month_numbers() -> dict[str, int]:
    """Each name, and each abbreviation of three letters or more that fits one month alone."""
    meanings: dict[str, set[int]] = {}
    for number, names in enumerate(_MONTHS, 1):
        for name in plain(names).split():
            for length in range(3, len(name) + 1):
                meanings.setdefault(name[:length], set()).add(number)
    return {word: min(numbers) for word, numbers in meanings.items() if len(numbers) == 1}


MONTH_NUMBERS = _month_numbers()
DATE_FILLERS = frozenset(plain(_PARTICLES).split()) | {
    name[:length] for name in plain(_WEEKDAYS).split() for length in (2, 3, 4, 5, None)
}
