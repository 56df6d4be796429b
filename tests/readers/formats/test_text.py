import pytest

from kdeheat import InputError, UsageError

NAMES = {
    "gbk": ["中国银行", "星巴克咖啡", "郑州火车站", "人民公园"],
    "big5": ["台灣銀行", "全家便利商店", "臺北車站", "國立故宮博物院"],
    "cp932": ["東京駅", "セブンイレブン", "みずほ銀行", "新宿御苑"],
    "euc_jp": ["東京駅", "セブンイレブン", "みずほ銀行", "新宿御苑"],
    "cp949": ["서울역", "국민은행", "스타벅스 강남점", "경복궁"],
    "cp1251": ["Сбербанк", "Аптека", "Красная площадь", "Магазин продукты"],
    "koi8_r": ["Сбербанк", "Аптека", "Красная площадь", "Магазин продукты"],
    "cp866": ["Сбербанк", "Аптека", "Красная площадь", "Магазин продукты"],
    "cp1252": ["Bäckerei Müller", "Straße", "Café", "Größe"],
    "cp1252 ": ["Crêperie", "Hôtel de ville", "Église", "Marché à côté"],
    "cp1252  ": ["Panadería", "España", "São João", "Estação"],
    "cp1252   ": ["Café", "Bar", "Pub", "Shop"],
    "cp1252    ": ["Töölö", "Jyväskylä", "Århus", "København"],
    "cp1250": ["Łódź", "Żabka", "Piekarnia Śląska", "Księgarnia"],
    "cp1250 ": ["Plzeň", "Lékárna", "Náměstí Přemysla", "České Budějovice"],
    "cp1254": ["Şişli", "Beşiktaş", "Kadıköy", "Boğaziçi"],
    "cp1253": ["Αθήνα", "Φαρμακείο", "Θεσσαλονίκη", "Καφενείο"],
    "utf-16": ["门店", "é"],
    "utf-16-be": ["门店", "é"],
    "utf-16-le": ["门店", "é"],
    "utf-32": ["门店", "é"],
}


@pytest.mark.parametrize("encoding", NAMES)
def test_encoding_is_found_from_a_few_names(encoding, read):
    content = "name,lon,lat\n" + "".join(f"{name},1.5,2.5\n" for name in NAMES[encoding])
    assert list(read(content.encode(encoding.strip()), by="name").categories.names) == NAMES[encoding]


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("gbk", "纬度|经度"),
        ("big5", "緯度|經度"),
        ("cp932", "緯度|経度"),
        ("cp949", "위도|경도"),
        ("cp1251", "Широта|Долгота"),
        ("cp1250", "Szerokość geograficzna|Długość geograficzna"),
        ("mac_roman", "Breitengrad|Längengrad"),
        ("cp850", "Breite|Länge"),
    ],
)
def test_encoding_is_found_from_the_header_alone(encoding, header, read, triples):
    assert triples(read(f"{header}\n2.5|1.5\n".encode(encoding))) == [(1.5, 2.5, 1)]


def test_one_damaged_byte_leaves_a_file_utf8(read):
    points = read("name,lon,lat\n中国银行,1,2\n".encode() + b"a\xff,1,2\n", by="name")
    assert points.categories.names[0] == "中国银行"
    assert "--encoding" in points.report.warnings[0]


def test_encoding_option_is_obeyed_or_refused(read):
    content = "name,lon,lat\nŠiauliai ąž,1,2\n".encode("cp775")
    assert read(content, encoding="cp775", by="name").categories.names == ("Šiauliai ąž",)
    with pytest.raises(InputError, match="not in utf-8"):
        read(content, encoding="utf-8")
    for name in ("klingon", "hex", "rot13"):
        with pytest.raises(UsageError, match="unknown encoding"):
            read(content, encoding=name)
