"""The widths of types and the values of constants, from gcc's macros and its commented DWARF."""

import re
from collections import defaultdict
from dataclasses import dataclass, field, replace
from enum import Enum, auto

_UID = re.compile(r"D\.\d+")
_QUALIFIER = re.compile(r"\b(const|volatile|restrict|register|static|atomic)\b")
_BIT_FIELD = re.compile(r"<unnamed-(un)?signed:(\d+)>")
_INTEGER_WORDS = {"signed", "unsigned", "char", "short", "int", "long", "__int128"}
_DIE = re.compile(r"\(DIE \((\w+)\) DW_TAG_(\w+)\)")
_END_OF_CHILDREN = re.compile(r"end of children of DIE (\w+)")
_ATTRIBUTE = re.compile(
    r'(?m)^\t\S+\s+(?:"(.*)\\0"|(\S+))\t\S+ DW_AT_(name|type|byte_size|encoding|const_value)'
    r'(?:: "(.*)")?$'
)
_ALIASES = ("typedef", "const_type", "volatile_type", "restrict_type", "atomic_type")
_POINTERS = ("pointer_type", "reference_type", "rvalue_reference_type")
_BOOLEAN, _FLOAT, _SIGNED, _UNSIGNED = 2, 4, (5, 6), (7, 8, 16)  # DW_ATE_*


class Category(Enum):
    """How much of a type's meaning is modelled."""

    INTEGER = auto()
    POINTER = auto()
    FLOAT = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Type:
    """`size` is in bytes: of a value, or of what a pointer points to. 0 is unknown."""

    category: Category = Category.OTHER
    bits: int = 64
    signed: bool = False
    size: int = 0
    enumerators: tuple[tuple[int, str], ...] = field(default=(), compare=False)
    enumeration: str = field(default="", compare=False)
    """In C++, its name with its scopes."""
    is_reference: bool = field(default=False, compare=False)

    @property
    def is_whole(self) -> bool:
        return self.category in (Category.INTEGER, Category.POINTER)

    def wrapped(self, value: int) -> int:
        """The value of this type that has the same low bits."""
        value %= 1 << self.bits
        return value - (1 << self.bits) if self.signed and value >> (self.bits - 1) else value


class Declarations:
    """What the names in a unit stand for. A name that stands for two types is of none."""

    def __init__(self, assembly: str, macros: str) -> None:
        self.macros: dict[str, str] = dict(re.findall(r"(?m)^#define (\w+) (.*)", macros))
        self.function_macros = set(re.findall(r"(?m)^#define (\w+)\(", macros))
        self.enumerators: dict[str, int] = {}
        self.bit_fields: set[str] = set()
        self._pointer_bits = 8 * int(self.macros["__SIZEOF_POINTER__"])
        self._is_cpp = "__cplusplus" in self.macros
        self._entries: dict[str, dict[str, str]] = {}
        self._members: dict[str, list[tuple[int, str]]] = defaultdict(list)
        self._named: dict[str, list[str]] = defaultdict(list)
        self._read(assembly)
        if not self._is_cpp:  # its dumps call a `typedef enum` so, where a field is read
            used = set(re.findall(r"(\w+)\t\S+ DW_AT_type", assembly)).intersection(self._members)
            self._named["<unnamed type>"] = sorted(
                e for e in used if "name" not in self._entries[e]
            )

    def is_type(self, name: str) -> bool:
        return name in self._named or name in _INTEGER_WORDS

    def type_of(self, text: str) -> Type:
        """The type that a dump writes so."""
        text = " ".join(_QUALIFIER.sub("", _UID.sub("", text)).split())
        if text.endswith(("*", "&")) or re.search(r"\(\*\S*\) \(|\] \*$", text):
            target = self.type_of(text[:-1]) if text[-1] in "*&" else Type()
            return replace(self._pointer_to(target), is_reference=text.endswith("&"))
        if found := _BIT_FIELD.fullmatch(text):
            return Type(Category.INTEGER, int(found[2]), not found[1])
        if text in ("sizetype", "ssizetype"):
            return _integer(int(self.macros["__SIZEOF_SIZE_T__"]), text == "ssizetype")
        if text in ("_Bool", "bool"):
            return Type(Category.INTEGER, 1, size=1)
        if text in ("float", "double"):
            return _float(int(self.macros[f"__SIZEOF_{text.upper()}__"]))
        if text and _INTEGER_WORDS.issuperset(words := text.split()):
            return self._built_in(words)
        keyword, _, name = ("", "", text) if text in self._named else text.rpartition(" ")
        types = [self._type_at(entry) for entry in self._named.get(name, ())]
        if keyword:  # a struct may share its tag with a typedef
            types = [each for each in types if each.category is Category.OTHER]
        if len(set(types)) != 1:
            return Type()
        if len({each.enumerators for each in types}) > 1:  # of two scopes, and dumps give none
            return replace(types[0], enumerators=(), enumeration=name)
        return types[0]

    def _built_in(self, words: list[str]) -> Type:
        signed = "unsigned" not in words
        if "char" in words:
            return _integer(
                1, signed and (words != ["char"] or "__CHAR_UNSIGNED__" not in self.macros)
            )
        name = "_".join(word.strip("_") for word in words if word in ("short", "long", "__int128"))
        return _integer(int(self.macros[f"__SIZEOF_{name.upper() or 'INT'}__"]), signed)

    def _pointer_to(self, target: Type) -> Type:
        size = self._pointer_bits // 8 if target.category is Category.POINTER else target.size
        return Type(Category.POINTER, self._pointer_bits, size=size)

    def _type_at(self, offset: str) -> Type:
        entry = self._unaliased(offset)
        size, encoding = (int(entry.get(name, "0"), 0) for name in ("byte_size", "encoding"))
        if entry.get("tag") in _POINTERS:
            target = self._unaliased(entry.get("type", ""))
            return self._pointer_to(Type(size=int(target.get("byte_size", "0"), 0)))
        if entry.get("tag") == "enumeration_type" and "type" in entry:
            whole = self._type_at(entry["type"])
            name = entry["scope"] + entry["name"] if self._is_cpp and "name" in entry else ""
            members = ((whole.wrapped(value), each) for value, each in self._members[entry["at"]])
            return replace(whole, enumerators=tuple(members), enumeration=name)
        if encoding == _BOOLEAN:
            return Type(Category.INTEGER, 1, size=size)
        if encoding in _SIGNED + _UNSIGNED:
            return _integer(size, encoding in _SIGNED)
        return _float(size) if encoding == _FLOAT else Type(size=size)

    def _unaliased(self, offset: str) -> dict[str, str]:
        entry = self._entries.get(offset, {})
        while entry.get("tag") in _ALIASES:
            entry = self._entries.get(entry.get("type", ""), {})
        return entry

    def _read(self, assembly: str) -> None:
        _, *parts = _DIE.split(assembly.partition("DW_TAG_compile_unit")[2])
        parents = set(_END_OF_CHILDREN.findall(assembly))
        around = [("", "")]  # the entries that are open, each with the scope of its children
        for offset, tag, text in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
            parent, scope = around[-1]
            entry = {"at": offset, "tag": tag, "scope": scope}
            if tag.endswith(("type", "typedef", "enumerator", "namespace")) or "_bit_size" in text:
                for literal, value, name, string in _ATTRIBUTE.findall(text):
                    entry.setdefault(name, literal or string or value)
                self._add(entry, parent)
            if offset in parents:
                is_scope = tag != "enumeration_type" or "DW_AT_enum_class" in text
                if self._is_cpp and is_scope and "name" in entry:
                    scope += f"{entry['name']}::"
                around.append((offset, scope))
            for _ in _END_OF_CHILDREN.findall(text):
                around = around[:-1] or around

    def _add(self, entry: dict[str, str], parent: str) -> None:
        self._entries[entry["at"]] = entry
        if entry["tag"] == "namespace" or not (name := entry.get("name")):
            return
        if entry["tag"] == "member":
            self.bit_fields.add(name)
        elif entry["tag"] != "enumerator":
            self._named[name].append(entry["at"])
        elif re.fullmatch(r"-?(0x[\da-f]+|\d+)", entry.get("const_value", "")):
            self.enumerators[name] = value = int(entry["const_value"], 0)
            self._members[parent].append((value, entry["scope"] + name))


def _integer(size: int, signed: bool) -> Type:
    return Type(Category.INTEGER, 8 * size, signed, size)


def _float(size: int) -> Type:
    return Type(Category.FLOAT, 8 * size, size=size) if size in (4, 8) else Type(size=size)
