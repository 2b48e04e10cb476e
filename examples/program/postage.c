/* What a parcel costs to send, in cents. */

#define HEAVIEST 20000

enum zone { HOME, ABROAD };

int price(enum zone zone, int grams, int is_member)
{
    int discount = 0;

    if (grams <= 0 || grams > HEAVIEST)
        return -1;
    if (is_member)
        discount = 100;
    if (zone == ABROAD && discount == 0)
        return 1500;
    if (grams > 30000)
        return 2500;
    return 490 - discount;
}
