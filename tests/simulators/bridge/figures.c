#include "figures.h"

#include <math.h>

#define TCP_ACK_SHARE 0.035

double sending_us(const struct way *way, double bytes)
{
    return bytes * 8 * SECOND / way->bits_hz;
}

double outage_share(const struct spell *spell)
{
    return spell->outage == OUTAGE_NONE ? 0
                                        : (double)spell->outage_us / (double)spell->outage_every_us;
}

double load(const struct spell *spell, unsigned way)
{
    const struct way *ways = spell->ways;
    const double needed_hz[] = {full_datagrams_hz(&ways[0]) / (1 - ways[0].loss),
                                full_datagrams_hz(&ways[1]) / (1 - ways[1].loss)};
    const double of_air =
        spell->packets_hz > 0 ? (needed_hz[0] + needed_hz[1]) / spell->packets_hz : 0;

    return fmax(needed_hz[way] * sending_us(&ways[way], FULL_DATAGRAM_BYTES) / SECOND, of_air) /
           (1 - outage_share(spell));
}

double air_us(const struct spell *spell)
{
    return spell->packets_hz > 0 ? SECOND / spell->packets_hz : 0;
}

bool is_filled(const struct spell *spell, unsigned index)
{
    const struct way *way = &spell->ways[index];
    const struct way *other = &spell->ways[!index];

    return way->has_tcp || load(spell, index) >= MAX_LOAD ||
           (other->has_tcp && (air_us(spell) > 0 || other->bits_hz * TCP_ACK_SHARE >
                                                        way->bits_hz * (1 - load(spell, index))));
}

double one_way_us(const struct spell *spell, unsigned index)
{
    const struct way *way = &spell->ways[index];
    const double buffer_us = fmax(sending_us(way, buffer_bytes(way) + 1500), 5 * air_us(spell));

    return (double)(way->delay_us + spell->jitter_us) + air_us(spell) +
           sending_us(way, FULL_DATAGRAM_BYTES) +
           (is_filled(spell, index) ? buffer_us * (air_us(spell) > 0 ? 2 : 1) : 0);
}

double round_trip_us(const struct spell *spell)
{
    return one_way_us(spell, 0) + one_way_us(spell, 1);
}

struct spell change_to(const struct spell *next)
{
    struct spell change = *next;

    for (unsigned index = 0; index < 2; index++) {
        const struct way *before = &next[-1].ways[index];
        struct way *way = &change.ways[index];

        if (full_datagrams_hz(before) > full_datagrams_hz(way)) {
            way->frames_hz = before->frames_hz;
            way->frame_len = before->frame_len;
        }
        way->has_tcp |= before->has_tcp;
    }
    return change;
}

const struct spell *first_felt(const struct scenario *scenario, int64_t at_us)
{
    const struct spell *spell = scenario->spells;

    for (; spell < spell_at(scenario, at_us); spell++) {
        const struct spell change = change_to(spell + 1);

        if ((double)(at_us - spell->ends_us) <=
                2 * (round_trip_us(spell) + (double)scenario->max_age_us) ||
            (double)(at_us - spell->ends_us) <=
                round_trip_us(&change) + 2 * (double)scenario->max_age_us) {
            break;
        }
    }
    return spell;
}
