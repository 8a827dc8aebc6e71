/*
 * Reads the CAN frames of an MF4 file. Only each channel group by itself is in order of time, so
 * a first pass counts the records, and then every group that has any is followed separately.
 */
#include "lib/support/append.h"
#include "lib/support/memory.h"
#include "lib/trace/calendar.h"
#include "lib/trace/formats/binary/mf4.h"
#include "lib/trace/scan.h"
#include "lib/trace/timestamps.h"
#include "portable/core/bytes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

#define MAX_GROUPS 2048
#define LENGTH_BYTES 4
#define START_IS_LOCAL_TIME 0x01
#define EXTENDED_ID 0x80000000U

struct cursor {
    struct mf4_stream stream;
    uint64_t position; /* of the next record */
    uint64_t body;     /* of the last one, after its identifier and length */
    uint64_t size;
};

struct group {
    struct mf4_layout layout;
    size_t first_sibling, end_sibling; /* the groups whose records are mixed with this one's */
    uint8_t id_bytes;
    struct cursor cursor;
    uint64_t count, taken;
    uint64_t variable_offset; /* the lengths and bytes taken from a group of variable data */
    struct group *variable_group;
    struct mf4_stream signal_data;
    bool has_frame;
    struct trace_record frame;
};

struct mf4 {
    struct mf4_file file;
    bool opened, scanned;
    int64_t start_ns;
    uint64_t next_data_group_at;
    struct mf4_loop_check loop_check;
    uint64_t frame_count, frames_taken;
    uint64_t other_count;
    char other_names[160];
    size_t group_count, active_count;
    struct group *groups[MAX_GROUPS];
    struct group *active[MAX_GROUPS];
};

static bool holds_frames(const struct group *group)
{
    return group->layout.content != MF4_OTHER && group->layout.content != MF4_VARIABLE_DATA;
}

/* Steps over one record of @p sibling's data group, and says whose it is. */
static enum parsed next_record(struct mf4 *mf4, const struct group *sibling, struct cursor *cursor,
                               struct group **owner)
{
    uint8_t bytes[8];
    enum parsed result =
        mf4_stream_read(&mf4->file, &cursor->stream, cursor->position, bytes, sibling->id_bytes);
    size_t i = sibling->first_sibling;

    if (result != PARSED_NOTHING) {
        return result;
    }
    const uint64_t id = load_le64(bytes, sibling->id_bytes);
    while (sibling->id_bytes > 0 && mf4->groups[i]->layout.record_id != id) {
        if (++i < sibling->end_sibling) {
            continue;
        }
        if (id == 0 && mf4->file.stale) { /* space that the logger never filled */
            return PARSED_END;
        }
        return DAMAGED(mf4->file.error,
                       "a record has the unknown identifier %" PRIu64
                       ", so the rest of its data group cannot be read",
                       id);
    }
    *owner = mf4->groups[i];
    cursor->body = cursor->position + sibling->id_bytes;
    cursor->size = (*owner)->layout.record_bytes;
    if ((*owner)->layout.content == MF4_VARIABLE_DATA) {
        result = mf4_stream_read(&mf4->file, &cursor->stream, cursor->body, bytes, LENGTH_BYTES);
        if (result != PARSED_NOTHING) {
            return result;
        }
        cursor->body += LENGTH_BYTES;
        cursor->size = load_le(bytes, LENGTH_BYTES);
    }
    cursor->position = cursor->body + cursor->size;
    return PARSED_NOTHING;
}

static enum parsed next_own_record(struct mf4 *mf4, struct group *group)
{
    struct group *owner = NULL;
    enum parsed result = group->taken < group->count ? PARSED_NOTHING : PARSED_END;

    while (result == PARSED_NOTHING && owner != group) {
        result = next_record(mf4, group, &group->cursor, &owner);
    }
    group->taken += result == PARSED_NOTHING;
    return result;
}

/* Counts each group's whole records, and leaves its cursor at the first. */
static enum parsed count_records(struct mf4 *mf4, const struct group *first)
{
    struct cursor cursor = {{first->cursor.stream.root}};
    struct group *owner = NULL;
    enum parsed result;
    uint64_t start = 0;
    uint8_t last;

    while ((result = next_record(mf4, first, &cursor, &owner)) == PARSED_NOTHING &&
           (result = mf4_stream_read(&mf4->file, &cursor.stream, cursor.position - 1, &last, 1)) ==
               PARSED_NOTHING) {
        if (owner->count++ == 0) {
            owner->cursor.position = start;
        }
        start = cursor.position;
    }
    if (result == PARSED_END) {
        mf4->file.cut |= start < cursor.stream.place.start + cursor.stream.place.size;
        result = PARSED_NOTHING;
    }
    mf4_stream_release(&mf4->file, &cursor.stream);
    return result;
}

static void note_other(struct mf4 *mf4, const struct mf4_layout *layout, uint64_t count)
{
    mf4->other_count += count;
    if (count > 0 && !strstr(mf4->other_names, layout->name)) {
        append(mf4->other_names, sizeof mf4->other_names, "%s%s", mf4->other_names[0] ? ", " : "",
               layout->name);
    }
}

static bool read_groups(struct mf4 *mf4, const struct mf4_block *data_group)
{
    struct mf4_file *file = &mf4->file;
    struct mf4_loop_check loop_check = {0};

    for (uint64_t at = data_group->links[1]; at != 0;) {
        if (mf4->group_count == MAX_GROUPS) {
            return FAIL(file->error, "it has over %d channel groups", MAX_GROUPS);
        }
        struct group *group = allocate(sizeof *group, file->error);
        if (!group) {
            return false;
        }
        mf4->groups[mf4->group_count++] = group;
        if (!mf4_check_link(file, &loop_check, at) || !mf4_read_layout(file, at, &group->layout)) {
            return false;
        }
        group->id_bytes = data_group->data[0];
        group->cursor.stream.root = data_group->links[2];
        at = group->layout.next_at;
        if (group->id_bytes > 8 ||
            (group->id_bytes == 0 &&
             (at != 0 || (holds_frames(group) && group->layout.record_bytes == 0)))) {
            return FAIL(file->error,
                        "the records of the group at byte %" PRIu64 " cannot be told apart",
                        group->layout.at);
        }
    }
    return true;
}

static void activate(struct mf4 *mf4, struct group *group)
{
    const uint64_t link = group->layout.channels[MF4_BYTES].data_link;

    group->signal_data.root = link;
    for (size_t i = group->first_sibling; i < group->end_sibling; i++) {
        if (mf4->groups[i]->layout.at == link &&
            mf4->groups[i]->layout.content == MF4_VARIABLE_DATA) {
            group->variable_group = mf4->groups[i];
        }
    }
    mf4->frame_count += group->count;
    mf4->active[mf4->active_count++] = group;
}

static enum parsed scan_data_group(struct mf4 *mf4)
{
    const size_t first = mf4->group_count;
    struct mf4_block block;
    bool needs_count = false;

    if (!mf4_check_link(&mf4->file, &mf4->loop_check, mf4->next_data_group_at) ||
        !mf4_read_block(&mf4->file, mf4->next_data_group_at, "DG", &block) ||
        !read_groups(mf4, &block)) {
        return PARSED_FAILURE;
    }
    mf4->next_data_group_at = block.links[0];
    for (size_t i = first; i < mf4->group_count; i++) {
        struct group *group = mf4->groups[i];

        group->first_sibling = first;
        group->end_sibling = mf4->group_count;
        needs_count |= holds_frames(group) ||
                       (mf4->file.stale & MF4_STALE_COUNTS && group->layout.record_bytes > 0);
    }
    const enum parsed result =
        needs_count ? count_records(mf4, mf4->groups[first]) : PARSED_NOTHING;
    const size_t active_before = mf4->active_count;
    for (size_t i = first; i < mf4->group_count; i++) {
        struct group *group = mf4->groups[i];

        if (group->layout.content == MF4_OTHER) {
            note_other(mf4, &group->layout,
                       needs_count ? group->count : group->layout.record_count);
        } else if (holds_frames(group) && group->count > 0) {
            activate(mf4, group);
        }
    }
    while (mf4->active_count == active_before && mf4->group_count > first) {
        free(mf4->groups[--mf4->group_count]);
    }
    return result;
}

/* Finds the bytes that @p offset stands for, and leaves their place in @p found. */
static enum parsed find_variable_data(struct mf4 *mf4, struct group *group, uint64_t offset,
                                      struct mf4_stream **stream, uint64_t found[2])
{
    struct group *source = group->variable_group;
    uint8_t length[LENGTH_BYTES] = {0};
    enum parsed result = PARSED_NOTHING;

    if (!source) {
        *stream = &group->signal_data;
        result = mf4_stream_read(&mf4->file, *stream, offset, length, sizeof length);
        found[0] = offset + sizeof length;
        found[1] = load_le(length, sizeof length);
        return result;
    }
    if (mf4->file.stale & MF4_STALE_OFFSETS) {
        offset = source->variable_offset;
    }
    while (source->variable_offset <= offset) {
        if ((result = next_own_record(mf4, source)) != PARSED_NOTHING) {
            return result;
        }
        source->variable_offset += LENGTH_BYTES + source->cursor.size;
    }
    *stream = &source->cursor.stream;
    found[0] = source->cursor.body;
    found[1] = source->cursor.size;
    return source->variable_offset - LENGTH_BYTES - source->cursor.size == offset
               ? PARSED_NOTHING
               : DAMAGED(mf4->file.error, "a frame points at no data");
}

/* Returns UINT32_MAX for a value that does not fit in 32 bits. */
static uint32_t number(const struct group *group, const uint8_t *record, enum mf4_role role)
{
    const double value = mf4_value(&group->layout.channels[role], record, group->taken - 1);

    return value >= INT32_MIN && value < UINT32_MAX ? (uint32_t)(int64_t)value : UINT32_MAX;
}

static enum parsed take_data(struct mf4 *mf4, struct group *group, const uint8_t *record)
{
    const struct mf4_channel *channels = group->layout.channels;
    const struct mf4_channel *bytes = &channels[MF4_BYTES];
    struct boosted_frame *frame = &group->frame.frame;
    struct mf4_stream *stream = &group->cursor.stream;
    uint64_t found[2] = {group->cursor.body + bytes->byte_offset, bytes->bit_count / 8};
    const uint32_t code = number(group, record, MF4_DLC);
    const bool fd = number(group, record, MF4_EDL);

    if (bytes->is_variable) {
        const enum parsed result =
            find_variable_data(mf4, group, mf4_raw_value(bytes, record), &stream, found);

        if (result != PARSED_NOTHING) {
            return result;
        }
    }
    uint64_t length = found[1];
    if (channels[MF4_LENGTH].present) {
        length = number(group, record, MF4_LENGTH);
    } else if (channels[MF4_DLC].present) {
        length = fd && code < 16 ? boosted_fd_code_to_len((uint8_t)code) : classic_len(code);
    }
    if (!fd && code > BOOSTED_CLASSIC_MAX_LEN && found[1] == BOOSTED_CLASSIC_MAX_LEN) {
        length = found[1]; /* CANedge gives even a classic frame's code the meaning it has in FD */
    }
    if (length > found[1] || length > BOOSTED_FD_MAX_LEN) {
        return DAMAGED(mf4->file.error, "a frame claims %" PRIu64 " bytes, and has %" PRIu64,
                       length, found[1]);
    }
    if (fd || (!channels[MF4_EDL].present && length > BOOSTED_CLASSIC_MAX_LEN)) {
        frame->flags |= BOOSTED_FRAME_FD |
                        (number(group, record, MF4_BRS) ? BOOSTED_FRAME_BRS : 0) |
                        (number(group, record, MF4_ESI) ? BOOSTED_FRAME_ESI : 0);
    }
    frame->len = (uint8_t)length;
    return mf4_stream_read(&mf4->file, stream, found[0], frame->data, frame->len);
}

/* Returns OUT_OF_RANGE_NS if @p seconds is too large, or is NaN. */
static int64_t time_after(int64_t start_ns, double seconds)
{
    const double magnitude = seconds < 0 ? -seconds : seconds;

    if (!(magnitude < (double)MAX_TIME_NS / 1e9)) {
        return OUT_OF_RANGE_NS;
    }
    const int64_t whole = (int64_t)magnitude;
    const int64_t offset_ns = whole * NS_PER_S + (int64_t)((magnitude - (double)whole) * 1e9 + 0.5);
    return round_to_microsecond(start_ns + (seconds < 0 ? -offset_ns : offset_ns));
}

static enum parsed load_frame(struct mf4 *mf4, struct group *group)
{
    const struct mf4_layout *layout = &group->layout;
    struct trace_record *out = &group->frame;
    uint8_t record[MF4_MAX_USED_BYTES];
    enum parsed result = next_own_record(mf4, group);

    if (result != PARSED_NOTHING ||
        (result = mf4_stream_read(&mf4->file, &group->cursor.stream, group->cursor.body, record,
                                  layout->used_bytes)) != PARSED_NOTHING) {
        if (result == PARSED_FAILURE) {
            return result;
        }
        return UNREADABLE(mf4->file.error, "the file changed while it was being read");
    }
    mf4->frames_taken++;
    *out = (struct trace_record){time_after(
        mf4->start_ns, mf4_value(&layout->channels[MF4_TIME], record, group->taken - 1))};
    number_channel(out->channel, number(group, record, MF4_BUS));
    if (layout->channels[MF4_DIRECTION].present) {
        out->direction = number(group, record, MF4_DIRECTION) ? TRACE_TX : TRACE_RX;
    }
    const uint32_t id = number(group, record, MF4_ID);
    set_identifier(&out->frame, id & ~EXTENDED_ID,
                   id & EXTENDED_ID || number(group, record, MF4_IDE));
    if (layout->content == MF4_ERROR_FRAMES) {
        set_bus_error(&out->frame);
    } else if (layout->content == MF4_REMOTE_FRAMES) {
        out->frame.flags |= BOOSTED_FRAME_REMOTE;
        out->frame.len = classic_len(
            number(group, record, layout->channels[MF4_DLC].present ? MF4_DLC : MF4_LENGTH));
    } else {
        result = take_data(mf4, group, record);
    }
    group->has_frame = result == PARSED_NOTHING;
    if (result == PARSED_END &&
        (mf4->file.cut || (mf4->file.stale && group->taken == group->count))) {
        mf4->file.cut = true;
        return PARSED_NOTHING;
    }
    if (result == PARSED_END) {
        return DAMAGED(mf4->file.error, "a frame's data is missing");
    }
    return result;
}

static bool comes_before(const struct group *a, const struct group *b)
{
    if (a->frame.time_ns != b->frame.time_ns) {
        return a->frame.time_ns < b->frame.time_ns;
    }
    return a->first_sibling == b->first_sibling && a->cursor.body < b->cursor.body;
}

static enum parsed take_earliest(struct mf4 *mf4, struct trace_record *record)
{
    struct group *earliest = NULL;

    for (size_t i = 0; i < mf4->active_count; i++) {
        struct group *group = mf4->active[i];

        while (!group->has_frame && group->taken < group->count) {
            const enum parsed result = load_frame(mf4, group);

            if (result != PARSED_NOTHING) {
                error_prefix(mf4->file.error, "%s %" PRIu64, group->layout.name, group->taken);
                return result;
            }
        }
        if (group->has_frame && (!earliest || comes_before(group, earliest))) {
            earliest = group;
        }
    }
    if (!earliest) {
        return PARSED_END;
    }
    earliest->has_frame = false;
    *record = earliest->frame;
    return PARSED_FRAME;
}

static bool read_header(struct mf4 *mf4)
{
    uint8_t identification[MF4_IDENTIFICATION_BYTES];
    struct mf4_file *file = &mf4->file;
    struct mf4_block header;

    if (!mf4_read_at(file, 0, identification, sizeof identification)) {
        return false;
    }
    if (identification[8] != '4') {
        return FAIL(file->error, "this is not version 4 of MDF; save it as MF4");
    }
    if (!mf4_read_block(file, sizeof identification, "HD", &header)) {
        return false;
    }
    file->stale = identification[0] == 'U' ? (unsigned)load_le(identification + 60, 2) : 0;
    mf4->next_data_group_at = header.links[0];
    if (load_le64(header.data, 8) > (uint64_t)MAX_TIME_NS) {
        return FAIL(file->error, "the start time is out of range");
    }
    mf4->start_ns = (int64_t)load_le64(header.data, 8);
    const time_t seconds = (time_t)(mf4->start_ns / NS_PER_S);
    struct tm wall_clock;
    if (header.data[12] & START_IS_LOCAL_TIME && seconds > 0 && gmtime_r(&seconds, &wall_clock)) {
        local_time_to_ns(wall_clock, mf4->start_ns % NS_PER_S, &mf4->start_ns);
    }
    return true;
}

static bool starts_with(const uint8_t *bytes, const char *magic)
{
    return strncmp((const char *)bytes, magic, strlen(magic)) == 0;
}

static enum parsed parse_mf4(struct parse *parse, struct input **input)
{
    struct mf4 *mf4 = parse->state;

    mf4->file.error = parse->error;
    if (!mf4->opened) {
        mf4->opened = true;
        return (!starts_with((*input)->next, MF4_CANEDGE_MAGIC) ||
                mf4_unpack_canedge(input, parse->error)) &&
                       mf4_open(&mf4->file, *input, parse->fd) && read_header(mf4)
                   ? PARSED_NOTHING
                   : PARSED_FAILURE;
    }
    if (mf4->next_data_group_at != 0) {
        return scan_data_group(mf4);
    }
    if (!mf4->scanned) {
        mf4->scanned = true;
        if (mf4->other_count > 0) {
            return WARNED(parse->error,
                          "passed over what is not CAN frames: %" PRIu64 " record%s (%s)",
                          mf4->other_count, mf4->other_count == 1 ? "" : "s", mf4->other_names);
        }
    }
    const enum parsed result = take_earliest(mf4, parse->record);
    (*input)->cut |= mf4->file.cut;
    if (mf4->frame_count > 0) { /* progress is measured by this */
        (*input)->produced = (uint64_t)((double)mf4->frames_taken / (double)mf4->frame_count *
                                        (double)mf4->file.size);
    }
    return result;
}

static void release(void *state)
{
    struct mf4 *mf4 = state;

    for (size_t i = 0; i < mf4->group_count; i++) {
        mf4_stream_release(&mf4->file, &mf4->groups[i]->cursor.stream);
        mf4_stream_release(&mf4->file, &mf4->groups[i]->signal_data);
        free(mf4->groups[i]);
    }
    if (mf4->file.spooled) {
        close(mf4->file.fd);
    }
}

/*
 * The input buffer ends in a zero, so it is safe to compare more than four bytes. That keeps a text
 * file's title from being taken for one of these magic strings.
 */
static bool probe(const uint8_t *first_bytes)
{
    return starts_with(first_bytes, "MDF     ") || starts_with(first_bytes, "UnFinMF ") ||
           (starts_with(first_bytes, MF4_CANEDGE_MAGIC) &&
            first_bytes[strlen(MF4_CANEDGE_MAGIC)] < '\t');
}

const struct binary_parser mf4_parser = {sizeof(struct mf4), probe, parse_mf4, release,
                                         .seeks = true};
