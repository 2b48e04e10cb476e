"""What the heading of a table's column says that it holds, in the languages most often met."""

import re
import unicodedata
from functools import lru_cache

_STATE = (
    "states?|status(?:es)?|stages?|phases?|screen|mode|zustand|[ée]tat|estados?|stato|stan|durum"
    "|состояние|состояния|статуса?|状态|狀態|状態|态|ステータス|画面|상태"
)
_FILLER = (
    f"{_STATE}|allowed|valid|possible|legal|can|may|goes|moves?|transitions?|expected|name|id|s"
    "|permitidos?|可|允许|流转|转换|迁移|的|の|个"
)
_FROM = (
    "from|source|src|current|curr?|present|start(?:ing)?|old|previous|prev|initial|origin(?:al)?"
    "|before|von|aktueller|alter|ausgangs|quell|de|desde|depuis|actuel|actual|atual|origen|origem"
    "|anterior|inicial|из|от|откуда|текущ..|исходн..|начальн..|当前|源|原始?|起始|初始|从|现|現在?"
    "|遷移[元前]|変更前|前置?|현재|이전"
)
_TO = (
    "to|next|target|destination|dest|dst|new|end|result(?:ing|ante)?|final|after|nach|folge|ziel|neuer"
    "|nächster|vers|suivant|hacia|para|siguiente|sig|nuevo|pr[óo]ximo|novo|destino|в|куда"
    "|следующ..|нов..|целев..|конечн..|目标|下一?|新|到|次|后续|遷移[先後]|変更後|다음"
)
# A role, and the words that give it wherever they stand. A lower line goes after a higher one.
_KEYWORDS = [
    ("event", "event|trigger|ereignis|auslöser|événement|disparador|gatilho|событи|триггер"),
    ("event", "事件|触发|觸發|イベント|トリガ|契機|이벤트|트리거"),
    ("event", r"input|stimul|symbol|eingabe|entrada|entrée|вход|输入|入力|입력"),
    ("event", r"command|message|signal|operation|method|function|verb|cause|^on$|^via$|操作"),
    (
        "guard",
        r"guard|(?:pre ?)?condi[tcç]|^(?:when|if|cu[áa]ndo|quando?|wann|reason|motivo)$"
        "|bedingung|услови|когда|条件|守卫|ガード|조건",
    ),
    ("action", r"action|aktion|acci[óo]n|a[çc][ãa]o|действи|动作|アクション|동작"),
    (
        "output",
        r"output|(?:side )?effect|response|reply|ausgabe|sa[lí]i?da|sortie|выход|输出|出力|副作用",
    ),
    ("allowed", r"^(?:allowed|valid(?:ity)?|permitted|legal)$"),
    ("notes", r"(?:who|wer|qui|quem|quién)\b|actor|role|owner|кто"),
    ("notes", r"note|remark|comment|descri|meaning|beschreibung|описание|说明|备注|説明|備考"),
]
_SEARCHES = [(role, re.compile(rf"(?<![a-z])(?:{words})")) for role, words in _KEYWORDS]
_END = rf"(?:(?:{_FILLER}) ?){{0,3}}(?:(?:%s) ?){{1,2}}(?:(?:{_FILLER}) ?|\w+ (?:{_STATE})){{0,3}}"
_ENDS = [
    ("from", re.compile(_END % _FROM)),
    ("to", re.compile(_END % _TO + r"|(?:allowed|valid|possible) transitions|(?!from)\w+ to")),
    ("from", re.compile(rf"(?:\w+ )?(?:{_STATE})")),
]
_TOPIC = re.compile(
    rf"(?i)(?<![a-z])(?:{_STATE}|transi\w+|automat\w*|fsm|[dn]fa|life ?cycle)(?![a-z])"
)
_PART = re.compile(r"(?i)(?:next[ _]state|(out)put|input(?= .$))\b[ :]*+(.*)")


@lru_cache(1024)
def role_of(heading: str) -> tuple[str, int]:
    """The role of a column, if its heading tells, and its rank among those of that role.

    >>> role_of("Next state (Q+)")[0], role_of("Event / Guard")[0], role_of("Colour")[0]
    ('to', 'event', '')
    """
    if has_output_too(heading):
        return role_of(heading.partition("/")[0])
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:200]))
    text = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)\(.*|<br */?>", " ", text).casefold()))
    found = [
        (word.start(), rank, role)
        for rank, (role, search) in enumerate(_SEARCHES, len(_ENDS))
        if (word := search.search(text))
    ]
    for rank, (role, pattern) in enumerate(_ENDS):
        if pattern.fullmatch(text) and (rank < 2 or not found):
            return role, rank
    _, rank, role = min(found, default=(0, 0, ""))
    return role, rank


def has_output_too(heading: str) -> bool:
    """As "Event / Action" and "Next state / Output" do."""
    first, *others = heading[:200].split("/")
    return (
        len(others) == 1
        and role_of(first)[0] in ("event", "to")
        and role_of(others[0])[0] in ("action", "output")
    )


def speaks_of_states(text: str) -> bool:
    return bool(_TOPIC.search(text))


def positions(header: list[str]) -> dict[str, int]:
    """The column of each role: that of the best rank, and then the leftmost."""
    ranked = sorted(enumerate(map(role_of, header)), key=lambda each: each[1][1])
    return {role: at for at, (role, _) in reversed(ranked) if role}


def event_in(heading: str) -> tuple[str, bool]:
    """Of a matrix: the event that heads a column, and whether that column holds its outputs.

    >>> event_in("Next state x=0"), event_in("Output (x=0)"), event_in("push")
    (('x=0', False), ('x=0', True), ('push', False))
    """
    found = _PART.fullmatch(heading)
    if not found or not (found[1] or found[2]):
        return heading, False
    return re.sub(r"^\((.*)\)$", r"\1", found[2]), bool(found[1])
