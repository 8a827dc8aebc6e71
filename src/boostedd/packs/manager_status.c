#include "boostedd/packs/manager_status.h"
#include "boostedd/control/json.h"

static void set_fault_names(json_t *object, const char *key, uint32_t faults)
{
    json_t *names = set_array(object, key);

    for (unsigned fault = 0; fault < FAULT_COUNT; fault++) {
        if (faults & FAULT_BIT(fault)) {
            json_array_append_new(names, json_string(fault_kinds[fault].name));
        }
    }
}

void describe_manager(const struct bms *bms, json_t *pack)
{
    const struct guard *guard = &bms->guard;

    set_text(pack, "state", guard_state_names[guard->state]);
    set_fault_names(pack, "faults", guard->active);
    set_fault_names(pack, "warnings", guard->pending);
    set_flag(pack, "charge_fet", guard->charge_on);
    set_flag(pack, "discharge_fet", guard->discharge_on);
    set_flag(pack, "heater", guard->heater_on);
    json_t *cells = set_array(pack, "balancing");
    for (unsigned cell = 0; cell < BOOSTED_PACK_MAX_CELLS; cell++) {
        if ((unsigned)guard->balancing >> cell & 1U) {
            json_array_append_new(cells, json_integer(cell + 1));
        }
    }
    set_integer(pack, "learned_capacity_mah", bms->gauge.capacity_mah);
    set_real(pack, "learned_resistance_mohm", bms->gauge.resistance_uohm / 1000.0);
    set_count(pack, "read_errors", bms->read_errors);
}

void describe_faults(const struct guard *guard, json_t *reply)
{
    const struct boosted_fault_event *event;

    set_fault_names(reply, "active", guard->active | guard->latched);
    set_fault_names(reply, "latched", guard->latched);
    json_t *history = set_array(reply, "history");
    for (uint8_t i = 0; (event = boosted_fault_ring_at(&guard->ring, i)); i++) {
        const struct fault_kind *kind = &fault_kinds[event->fault];
        struct boosted_text text;
        json_t *entry = append_object(history);

        fault_describe(event, &text);
        set_integer(entry, "time_s", event->time_s);
        set_text(entry, "fault", kind->name);
        set_text(entry, "text", text.chars);
        if (kind->part && event->where != 0) {
            set_integer(entry, kind->part, event->where);
        }
        if (fault_has_value(event)) {
            set_integer(entry, "value", event->value);
            set_text(entry, "unit", kind->unit);
        }
    }
}
