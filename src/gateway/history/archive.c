/*
 * A Pi has no clock battery. So readings are timed from the start of their run, one row dates the
 * run, and age is running time: a wrong date can neither delete nor reorder anything.
 */
#include "gateway/history/archive.h"

#include "gateway/history/archive_file.h"
#include "lib/support/append.h"
#include "lib/support/log.h"
#include "lib/support/memory.h"
#include "portable/core/bytes.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>

#define HOUR_S INT64_C(3600)
#define DAY_S (24 * HOUR_S)
#define CLOCK_IS_SET_S INT64_C(1704067200) /* 2024 */
#define CLOCK_JUMP_S 2
#define MAX_MEMORY_BYTES (3 * 1024 * 1024)
#define MAX_SLOTS 4320

static const struct tier {
    int64_t step_s, kept_s;
} tiers[] = {{ARCHIVE_FINEST_STEP_S, HOUR_S}, {300, DAY_S}, {1800, 90 * DAY_S}};

enum statement {
    ADD,
    FIND,
    FIND_ALL,
    RENAME,
    DATE_RUN,
    THIN,
    LIST_RUNS,
    STATEMENTS
};

#define SELECT_READING                                                                  \
    "SELECT run_s, severity, soc, pack_mv, lowest_cell_mv, highest_cell_mv, spread_mv," \
    " current_ma, hottest_c, cells_mv FROM readings"

static const char *const sql[STATEMENTS] = {
    [ADD] = "REPLACE INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    [FIND] = SELECT_READING " WHERE step_s = ? AND run = ? AND slot = ? AND battery = ?",
    [FIND_ALL] = SELECT_READING " WHERE step_s IN (10, 300, 1800) AND run = ? AND battery = ?"
                                " GROUP BY run_s ORDER BY run_s",
    [RENAME] = "UPDATE OR REPLACE readings SET battery = ?2 WHERE battery = ?1",
    [DATE_RUN] = "REPLACE INTO runs VALUES (?, nullif(?, 0), ?)",
    [THIN] = "DELETE FROM readings WHERE step_s = ?1 AND (run, slot) <"
             " (SELECT run, (age_s - ?2) / ?1 FROM"
             " (SELECT run, sum(length_s) OVER (ORDER BY run DESC) AS age_s FROM runs)"
             " WHERE age_s > ?2 ORDER BY run DESC LIMIT 1)",
    /* From the present run back, each ends before the next began, whatever its clock said. */
    [LIST_RUNS] = "WITH RECURSIVE placed (run, start_s, length_s) AS (VALUES (?1, ?2, ?3) UNION ALL"
                  " SELECT r.run, min(coalesce(r.started_unix_s, p.start_s),"
                  " p.start_s - r.length_s - 1), r.length_s FROM placed p, runs r"
                  " WHERE p.start_s > ?4 AND r.length_s BETWEEN 0 AND 1e10"
                  " AND r.run = (SELECT max(run) FROM runs WHERE run < p.run))"
                  " SELECT * FROM placed WHERE start_s + length_s >= ?4 ORDER BY run",
};

struct archive {
    sqlite3 *db; /* NULL only if memory ran out */
    sqlite3_stmt *statements[STATEMENTS];
    char path[PATH_MAX]; /* empty in memory */
    int64_t max_bytes;
    int64_t run;
    int64_t started_unix_s; /* 0 until the clock is set */
    int64_t last_known_unix_s;
    bool has_readings, is_redated, has_lost;
    bool is_failing; /* since the last commit that worked */
    uint64_t unsaved, lost;
    int64_t next_warning_s;
};

static void disconnect(struct archive *archive)
{
    for (size_t i = 0; i < STATEMENTS; i++) {
        sqlite3_finalize(archive->statements[i]);
        archive->statements[i] = NULL;
    }
    sqlite3_close(archive->db);
    archive->db = NULL;
}

static int connect_to(struct archive *archive, const char *path)
{
    sqlite3 *db = archive->db = archive_file_open(path);
    int status = db ? SQLITE_OK : SQLITE_CANTOPEN;

    for (size_t i = 0; i < STATEMENTS && !status; i++) {
        status = sqlite3_prepare_v2(db, sql[i], -1, &archive->statements[i], NULL);
    }
    if (!status) {
        status = archive_file_run(db, "SELECT max(run) + 1 FROM runs", &archive->run);
    }
    if (!status) {
        status =
            archive_file_run(db,
                             "SELECT started_unix_s + length_s + 1 FROM runs WHERE"
                             " started_unix_s BETWEEN 1 AND 1e12 AND length_s BETWEEN 0 AND 1e10"
                             " ORDER BY run DESC LIMIT 1",
                             &archive->last_known_unix_s);
    }
    if (status && db) {
        log_warning("history", "cannot read it: %s", sqlite3_errmsg(db));
        disconnect(archive);
    }
    return status;
}

static bool connect_anywhere(struct archive *archive)
{
    if (archive->path[0]) {
        const int status = connect_to(archive, archive->path);

        if (!status || (archive_file_is_damage(status) && archive_file_set_aside(archive->path) &&
                        !connect_to(archive, archive->path))) {
            return true;
        }
        log_warning("history", "left the file alone; until a restart, readings stay in memory");
        archive->path[0] = '\0';
    }
    if (archive->max_bytes > MAX_MEMORY_BYTES) {
        archive->max_bytes = MAX_MEMORY_BYTES;
    }
    return connect_to(archive, NULL) == SQLITE_OK;
}

struct archive *archive_open(const char *folder, int64_t max_bytes, struct error *error)
{
    struct archive *archive = allocate(sizeof *archive, error);

    if (!archive) {
        return NULL;
    }
    archive->max_bytes = max_bytes;
    if (folder) {
        append(archive->path, sizeof archive->path, "%s/history.db", folder);
    }
    if (!connect_anywhere(archive)) {
        error_set(error, "there is no memory for the history");
        free(archive);
        return NULL;
    }
    return archive;
}

static void recover(struct archive *archive, struct moment now, int status)
{
    archive->lost += archive->unsaved;
    archive->unsaved = 0;
    archive->has_lost = archive->is_failing = true;
    if (now.run_s >= archive->next_warning_s) {
        archive->next_warning_s = now.run_s + 600;
        log_warning("history", "%s; will try again (%" PRIu64 " readings lost so far)",
                    sqlite3_errstr(status), archive->lost);
    }
    archive_file_run(archive->db, "ROLLBACK", NULL);
    if (archive_file_is_damage(status) && archive->path[0]) {
        disconnect(archive);
        if (!archive_file_set_aside(archive->path)) {
            archive->path[0] = '\0';
        }
        connect_anywhere(archive);
    }
}

static sqlite3_stmt *bound(struct archive *archive, enum statement which, const int64_t *numbers,
                           int count)
{
    for (int i = 0; i < count; i++) {
        sqlite3_bind_int64(archive->statements[which], i + 1, numbers[i]);
    }
    return archive->statements[which];
}

static int execute(sqlite3_stmt *statement)
{
    sqlite3_step(statement);
    return sqlite3_reset(statement);
}

static int begin(struct archive *archive)
{
    return sqlite3_get_autocommit(archive->db) ? archive_file_run(archive->db, "BEGIN", NULL)
                                               : SQLITE_OK;
}

static void follow_clock(struct archive *archive, struct moment now)
{
    const int64_t started_unix_s = now.wall_s - now.run_s;

    if (now.wall_s >= CLOCK_IS_SET_S &&
        llabs(started_unix_s - archive->started_unix_s) > CLOCK_JUMP_S) {
        archive->started_unix_s = started_unix_s;
        archive->is_redated = true;
    }
}

void archive_add(struct archive *archive, struct moment now, const char *id,
                 const struct reading *reading)
{
    sqlite3_stmt *add = archive->statements[ADD];
    uint8_t cells[2 * READING_MAX_CELLS] = {0};

    if (!archive->db) {
        return;
    }
    for (size_t i = 0; i < reading->cell_count; i++) {
        store_be(&cells[2 * i], reading->cells_mv[i], 2);
    }
    sqlite3_clear_bindings(add);
    sqlite3_bind_text(add, 4, id, -1, SQLITE_STATIC);
    sqlite3_bind_int64(add, 5, now.run_s);
    for (int i = 0; i < READING_VALUES; i++) {
        if (reading->values[i] != READING_UNKNOWN) {
            sqlite3_bind_int(add, 6 + i, reading->values[i]);
        }
    }
    sqlite3_bind_blob(add, 6 + READING_VALUES, cells, 2 * reading->cell_count, SQLITE_STATIC);
    archive->unsaved++;
    archive->has_readings = true;

    int status = begin(archive);
    for (size_t i = 0; i < COUNT_OF(tiers) && !status; i++) {
        const int64_t key[] = {tiers[i].step_s, archive->run, now.run_s / tiers[i].step_s};

        status = execute(bound(archive, ADD, key, 3));
    }
    if (status) {
        recover(archive, now, status);
    }
}

void archive_rename(struct archive *archive, struct moment now, const char *id, const char *new_id)
{
    sqlite3_stmt *rename = archive->statements[RENAME];

    if (!archive->db) {
        return;
    }
    sqlite3_bind_text(rename, 1, id, -1, SQLITE_STATIC);
    sqlite3_bind_text(rename, 2, new_id, -1, SQLITE_STATIC);

    const int status = execute(rename);
    if (status) {
        recover(archive, now, status);
    }
}

/* Over the cap, the tier that has the most slots gives up its oldest first. */
static int thin(struct archive *archive)
{
    const int64_t max_pages = archive->max_bytes / ARCHIVE_PAGE_BYTES;
    int64_t pages = 0;
    int64_t free_pages = 0;
    int status = SQLITE_OK;

    for (int64_t slots = MAX_SLOTS; !status; slots = slots * 9 / 10) {
        for (size_t i = 0; i < COUNT_OF(tiers) && !status; i++) {
            const int64_t max_s = slots * tiers[i].step_s;
            const int64_t kept[] = {tiers[i].step_s,
                                    tiers[i].kept_s < max_s ? tiers[i].kept_s : max_s};

            status = execute(bound(archive, THIN, kept, 2));
        }
        status = status ? status : archive_file_run(archive->db, "PRAGMA page_count", &pages);
        if (!status) {
            status = archive_file_run(archive->db, "PRAGMA freelist_count", &free_pages);
        }
        if (pages - free_pages <= max_pages || slots == 0) {
            break;
        }
    }
    if (!status && pages > max_pages) {
        status = archive_file_run(archive->db, "PRAGMA incremental_vacuum", NULL);
    }
    return status ? status
                  : archive_file_run(archive->db,
                                     "DELETE FROM runs WHERE run < (SELECT min(run) FROM readings"
                                     " WHERE step_s = 1800)",
                                     NULL);
}

bool archive_save(struct archive *archive, struct moment now)
{
    follow_clock(archive, now);
    if (archive->db && (archive->unsaved || (archive->has_readings && archive->is_redated))) {
        const int64_t run[] = {archive->run, archive->started_unix_s, now.run_s};
        int status = begin(archive);

        status = status ? status : execute(bound(archive, DATE_RUN, run, 3));
        status = status ? status : thin(archive);
        status = status ? status : archive_file_run(archive->db, "COMMIT", NULL);
        if (status) {
            recover(archive, now, status);
        }
        archive->unsaved = 0;
        archive->is_redated = archive->is_failing = status != SQLITE_OK;
    }
    const bool is_whole = !archive->has_lost;
    archive->has_lost = false;
    return is_whole;
}

void archive_close(struct archive *archive, struct moment now)
{
    if (archive) {
        archive_save(archive, now);
        disconnect(archive);
        free(archive);
    }
}

static struct reading found_reading(sqlite3_stmt *find)
{
    const uint8_t *cells = sqlite3_column_blob(find, 1 + READING_VALUES);
    const size_t count = (size_t)sqlite3_column_bytes(find, 1 + READING_VALUES) / 2;
    struct reading reading = {0};

    for (int i = 0; i < READING_VALUES; i++) {
        reading.values[i] = sqlite3_column_type(find, 1 + i) == SQLITE_NULL
                                ? READING_UNKNOWN
                                : sqlite3_column_int(find, 1 + i);
    }
    for (size_t i = 0; cells && i < count && i < READING_MAX_CELLS; i++) {
        reading.cells_mv[reading.cell_count++] = (uint16_t)load_be(&cells[2 * i], 2);
    }
    return reading;
}

struct report {
    FILE *out;
    bool as_csv;
    int64_t step_s, from_unix_s;
    size_t count;
};

static void report_reading(struct report *report, int64_t start_s, sqlite3_stmt *find)
{
    const struct reading reading = found_reading(find);
    const int64_t unix_s = start_s + sqlite3_column_int64(find, 0);

    if (report->as_csv) {
        reading_print_csv(report->out, unix_s, &reading);
    } else {
        fputs(report->count++ ? "," : "", report->out);
        reading_print_json(report->out, unix_s, &reading);
    }
}

static int report_whole_run(struct archive *archive, struct report *report, sqlite3_stmt *run)
{
    sqlite3_stmt *find = bound(archive, FIND_ALL, (int64_t[]){sqlite3_column_int64(run, 0)}, 1);

    while (sqlite3_step(find) == SQLITE_ROW) {
        if (sqlite3_column_int64(find, 0) >= 0 &&
            sqlite3_column_int64(find, 0) <= sqlite3_column_int64(run, 2)) {
            report_reading(report, sqlite3_column_int64(run, 1), find);
        }
    }
    return sqlite3_reset(find);
}

/* One look-up for each slot, so the size of the fleet hardly matters. */
static int report_run(struct archive *archive, struct report *report, sqlite3_stmt *run)
{
    const int64_t start_s = sqlite3_column_int64(run, 1);
    const int64_t length_s = sqlite3_column_int64(run, 2);
    const int64_t first_s = report->from_unix_s > start_s ? report->from_unix_s - start_s : 0;
    int status = SQLITE_OK;

    for (int64_t slot = first_s / report->step_s; slot <= length_s / report->step_s && !status;
         slot++) {
        const int64_t key[] = {report->step_s, sqlite3_column_int64(run, 0), slot};
        sqlite3_stmt *find = bound(archive, FIND, key, 3);
        const int64_t run_s = sqlite3_step(find) == SQLITE_ROW ? sqlite3_column_int64(find, 0) : -1;

        if (run_s >= first_s && run_s <= length_s) {
            report_reading(report, start_s, find);
        }
        status = sqlite3_reset(find);
    }
    return status;
}

bool archive_report(struct archive *archive, struct moment now, const char *id, int64_t span_s,
                    bool as_csv, FILE *out)
{
    const struct tier *tier = tiers;
    int status = SQLITE_OK;

    if (!archive->db) {
        return false;
    }
    while (tier->kept_s < span_s && tier + 1 < tiers + COUNT_OF(tiers)) {
        tier++;
    }
    follow_clock(archive, now);
    const int64_t start_s =
        archive->started_unix_s ? archive->started_unix_s : archive->last_known_unix_s;
    struct report report = {out, as_csv, tier->step_s, start_s + now.run_s - span_s};
    const int64_t present[] = {archive->run, start_s, now.run_s, report.from_unix_s};
    sqlite3_stmt *runs = bound(archive, LIST_RUNS, present, 4);

    if (as_csv) {
        reading_print_csv_header(out);
    } else {
        fprintf(out,
                "{\"version\":1,\"now_s\":%" PRId64 ",\"span_s\":%" PRId64 ",\"step_s\":%" PRId64
                ",\"saved\":%s,\"points\":[",
                start_s + now.run_s, span_s, tier->step_s,
                archive->path[0] && !archive->is_failing ? "true" : "false");
    }
    sqlite3_bind_text(archive->statements[FIND], 4, id, -1, SQLITE_STATIC);
    sqlite3_bind_text(archive->statements[FIND_ALL], 2, id, -1, SQLITE_STATIC);
    while (!status && sqlite3_step(runs) == SQLITE_ROW) {
        status =
            (span_s == ARCHIVE_WHOLE_S ? report_whole_run : report_run)(archive, &report, runs);
    }
    const int listed = sqlite3_reset(runs);
    fputs(as_csv ? "" : "]}", out);
    if (status || listed) {
        recover(archive, now, status ? status : listed);
    }
    return !status && !listed;
}
