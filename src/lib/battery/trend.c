#include "lib/battery/trend.h"

#include "lib/battery/verdict.h"

#include <math.h>

#define MEMORY_S (12 * 3600.0)
#define MIN_READINGS 4.5
#define MIN_CHANGE_MV 5 /* the readings are whole millivolts, and wander with the temperature */
#define MIN_DEVIATIONS 5

void trend_add(struct trend *trend, double time_s, double spread_mv)
{
    const double kept = exp((trend->last_s - time_s) / MEMORY_S);
    const double from_mean_s = time_s - trend->mean_s;
    const double from_mean_mv = spread_mv - trend->mean_mv;

    trend->last_s = time_s;
    trend->weight = trend->weight * kept + 1;
    trend->mean_s += from_mean_s / trend->weight;
    trend->mean_mv += from_mean_mv / trend->weight;
    trend->time_moment = trend->time_moment * kept + from_mean_s * (time_s - trend->mean_s);
    trend->cross_moment = trend->cross_moment * kept + from_mean_s * (spread_mv - trend->mean_mv);
    trend->spread_moment =
        trend->spread_moment * kept + from_mean_mv * (spread_mv - trend->mean_mv);
}

struct forecast trend_forecast(const struct trend *trend)
{
    struct forecast forecast = {.left_s = -1};

    if (trend->weight < MIN_READINGS || trend->time_moment <= 0) {
        return forecast;
    }
    const double mv_per_s = trend->cross_moment / trend->time_moment;
    const double unexplained = fmax(trend->spread_moment - mv_per_s * trend->cross_moment, 0);
    const double deviation = sqrt(unexplained / (trend->weight - 2) / trend->time_moment);
    const double span_s = 2 * (trend->last_s - trend->mean_s);
    const double over_mv = trend->mean_mv + mv_per_s * span_s / 2 - BALANCED_SPREAD_MV;

    forecast.known = true;
    forecast.mv_per_h = mv_per_s * 3600;
    forecast.distinct =
        fabs(mv_per_s) * span_s >= MIN_CHANGE_MV && fabs(mv_per_s) > MIN_DEVIATIONS * deviation;
    if (forecast.distinct && mv_per_s < 0 && over_mv > 0) {
        forecast.left_s = over_mv / -mv_per_s;
    }
    return forecast;
}
