"""What a small shop charges for sending parcels."""

ZONES = {"home": 4.0, "europe": 9.0, "world": 18.0}


def postage(grams: int, zone: str = "home", express: bool = False) -> float:
    """The price of one parcel."""
    if not 0 < grams <= 31_500:
        raise ValueError("a parcel weighs between 1 g and 31.5 kg")
    if zone not in ZONES:
        raise ValueError(f"unknown zone: {zone}")
    price = ZONES[zone]
    if grams > 2_000:
        price += 1.5 * ((grams - 1) // 1_000 - 1)
    if express:
        price *= 2
    return price


def parse_weight(text):
    """Grams from a label such as "250 g" or "1.5 kg"."""
    number, _, unit = text.strip().partition(" ")
    try:
        amount = float(number)
    except ValueError:
        return None
    if unit == "kg":
        return round(amount * 1_000)
    if unit == "g":
        return round(amount)
    return None


def dispatch_day(street: str) -> str:
    """Streets are spread over the three days on which the van goes out."""
    turn = len(street) % 3
    if turn == 0:
        return "Monday"
    if turn == 1:
        return "Wednesday"
    if turn == 2:
        return "Friday"
    return "never"  # no test can get here, and testgen proves it


class Basket:
    """Parcels for one address."""

    def __init__(self, zone: str = "home") -> None:
        self.zone = zone
        self.parcels: list[int] = []

    def add(self, grams: int) -> None:
        self.parcels.append(grams)

    def total(self) -> float:
        """From the third parcel on, each goes at half price."""
        total = 0.0
        for position, grams in enumerate(self.parcels):
            price = postage(grams, self.zone)
            if position >= 2:
                price /= 2
            total += price
        return total
