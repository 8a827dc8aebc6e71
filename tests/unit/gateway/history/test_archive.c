#include "check.h"

#include "gateway/history/archive.h"

#include <signal.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define HOUR_S 3600
#define DAY_S 86400
#define WEEKS_S (14 * DAY_S)
#define TODAY_S INT64_C(1800000000) /* 2027-01-15 08:00:00 UTC, by date(1) */
#define YEAR_S (INT64_C(365) * DAY_S)
#define ROOMY_BYTES 64000000

static char folder[32];
static struct archive *archive;
static struct moment now;

static int enter_folder(void **unused __attribute__((unused)))
{
    strcpy(folder, "/tmp/archive-XXXXXX");
    return !mkdtemp(folder) || chdir(folder) != 0;
}

static void stop(void)
{
    archive_close(archive, now);
    archive = NULL;
}

static int leave_folder(void **unused __attribute__((unused)))
{
    stop();
    unlink("history.db");
    unlink("history.db-journal");
    unlink("history.db.damaged-1");
    return chdir("/") != 0 || rmdir(folder) != 0;
}

static void restart(int64_t wall_s, int64_t max_bytes)
{
    struct error error;

    stop();
    archive = archive_open(".", max_bytes, &error);
    assert_non_null(archive);
    now = (struct moment){0, wall_s};
}

/* Each reading's soc marks the stretch that it came from. */
static void record(int batteries, int64_t for_s, int64_t every_s, int32_t mark)
{
    const struct reading reading = {.values[READING_SOC] = mark, .cell_count = 13};
    char id[16];

    for (int64_t done_s = 0; done_s < for_s; done_s += every_s) {
        now.run_s += every_s;
        now.wall_s += every_s;
        for (int i = 0; i < batteries; i++) {
            snprintf(id, sizeof id, "B%d", i);
            archive_add(archive, now, id, &reading);
        }
    }
}

static char *report(int64_t span_s, bool as_csv)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    const bool is_whole = archive_report(archive, now, "B0", span_s, as_csv, out);

    fclose(out);
    if (!is_whole) {
        free(text);
        return NULL;
    }
    return text;
}

/* Also checks that the points are in order, and gives the age of the last with that mark. */
static int count(int64_t span_s, int32_t mark, int64_t *age_s)
{
    char *text = report(span_s, false);
    json_t *root = json_loads(text, 0, NULL);
    const int64_t now_s = json_integer_value(json_object_get(root, "now_s"));
    int64_t last_s = now_s - span_s - 1;
    int found = 0;
    size_t i;
    json_t *point;

    assert_non_null(root);
    json_array_foreach (json_object_get(root, "points"), i, point) {
        const int64_t time_s = json_integer_value(json_object_get(point, "time_s"));

        assert_true(time_s > last_s && time_s <= now_s);
        last_s = time_s;
        if (json_integer_value(json_object_get(point, "soc")) == mark) {
            found++;
            if (age_s) {
                *age_s = now_s - time_s;
            }
        }
    }
    json_decref(root);
    free(text);
    return found;
}

static int64_t ask(const char *path, const char *sql)
{
    sqlite3 *db;
    sqlite3_stmt *statement;

    assert_int_equal(sqlite3_open(path, &db), SQLITE_OK);
    assert_int_equal(sqlite3_prepare_v2(db, sql, -1, &statement, NULL), SQLITE_OK);
    const int64_t answer =
        sqlite3_step(statement) == SQLITE_ROW ? sqlite3_column_int64(statement, 0) : -1;
    sqlite3_finalize(statement);
    sqlite3_close(db);
    return answer;
}

static int64_t size_of(const char *path)
{
    struct stat file;

    assert_int_equal(stat(path, &file), 0);
    return file.st_size;
}

TEST(it_thins_with_age)
{
    restart(TODAY_S, ROOMY_BYTES);
    record(1, 100 * DAY_S, 1800, 1);
    record(1, DAY_S, 10, 1);
    assert_true(archive_save(archive, now));
    assert_int_equal(count(HOUR_S, 1, NULL), 361);
    assert_int_equal(count(DAY_S, 1, NULL), 289);
    assert_int_equal(count(WEEKS_S, 1, NULL), 673);
    assert_int_equal(ask("history.db", "SELECT count(*) FROM readings"), 361 + 289 + 4321);
}

TEST(the_cap_holds_and_the_oldest_goes_first)
{
    restart(TODAY_S, ROOMY_BYTES);
    record(10, WEEKS_S, 1800, 1);
    restart(now.wall_s, 200000);
    assert_true(size_of("history.db") > 400000);
    for (int i = 0; i < 6; i++) {
        record(10, 600, 10, 2);
        assert_true(archive_save(archive, now));
        assert_in_range(size_of("history.db"), 100000, 200000);
    }
    assert_in_range(count(WEEKS_S, 1, NULL), 50, 300);
    assert_in_range(count(HOUR_S, 2, NULL), 50, 360);
}

TEST(no_jump_of_the_clock_loses_or_reorders_a_reading)
{
    const int64_t clocks[] = {5, TODAY_S - YEAR_S, TODAY_S, TODAY_S + 70 * YEAR_S};
    uint64_t seed = 14;

    restart(5, ROOMY_BYTES);
    for (int32_t mark = 1; mark <= 40; mark++) {
        const int64_t wall_s = clocks[random_next(&seed) % COUNT_OF(clocks)];

        if (random_next(&seed) % 2) {
            restart(wall_s, ROOMY_BYTES);
        }
        now.wall_s = wall_s;
        record(1, 60, 10, mark);
        assert_true(archive_save(archive, now));
        assert_int_equal(count(HOUR_S, mark, NULL), 6);
    }
    now.wall_s = TODAY_S - YEAR_S;
    for (int32_t mark = 1; mark <= 40; mark++) {
        assert_int_equal(count(HOUR_S, mark, NULL), 6);
    }
}

TEST(a_clock_that_is_set_late_shows_the_time_that_the_power_was_off)
{
    int64_t age_s = 0;

    restart(TODAY_S, ROOMY_BYTES);
    record(1, 100, 10, 1);
    restart(5, ROOMY_BYTES);
    record(1, 100, 10, 2);
    assert_int_equal(count(HOUR_S, 1, NULL), 10);
    now.wall_s = TODAY_S + 2000;
    assert_int_equal(count(HOUR_S, 2, NULL), 10);
    assert_int_equal(count(HOUR_S, 1, &age_s), 10);
    assert_int_equal(age_s, 1900);
}

TEST(a_death_in_the_middle_of_writing_loses_only_what_was_unsaved)
{
    int status;

    restart(TODAY_S, ROOMY_BYTES);
    record(1, 100, 10, 1);
    stop();
    const int64_t saved_bytes = size_of("history.db");
    if (fork() == 0) {
        restart(now.wall_s, ROOMY_BYTES);
        record(1000, 200, 10, 2); /* more than the cache holds */
        raise(SIGKILL);
    }
    assert_true(wait(&status) > 0 && WIFSIGNALED(status));
    assert_true(size_of("history.db") > saved_bytes);
    restart(TODAY_S + 400, ROOMY_BYTES);
    assert_int_equal(count(HOUR_S, 1, NULL), 10);
    assert_int_equal(count(HOUR_S, 2, NULL), 0);
}

TEST(a_disk_that_takes_no_more_keeps_the_past_and_is_tried_again)
{
    struct rlimit limit;

    restart(TODAY_S, ROOMY_BYTES);
    record(20, 600, 10, 1);
    assert_true(archive_save(archive, now));
    signal(SIGXFSZ, SIG_IGN);
    getrlimit(RLIMIT_FSIZE, &limit);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){(rlim_t)size_of("history.db"), limit.rlim_max});
    record(20, 600, 10, 2);
    const bool is_saved = archive_save(archive, now);
    const int kept = count(HOUR_S, 1, NULL);
    setrlimit(RLIMIT_FSIZE, &limit);
    assert_false(is_saved);
    assert_int_equal(kept, 60);
    record(20, 600, 10, 3);
    assert_true(archive_save(archive, now));
    restart(now.wall_s, ROOMY_BYTES);
    assert_int_equal(count(HOUR_S, 1, NULL) + count(HOUR_S, 3, NULL), 120);
}

TEST(a_damaged_file_is_kept_and_a_new_one_begun)
{
    const long offsets[] = {0, 100, 8192, 12288}; /* the header, the schema, and each table */

    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        restart(TODAY_S, ROOMY_BYTES);
        record(1, 100, 10, 1);
        stop();
        const int64_t size = size_of("history.db");
        FILE *file = fopen("history.db", "r+");
        fseek(file, offsets[i], SEEK_SET);
        fputs("this is no page of a database", file);
        fclose(file);

        restart(now.wall_s, ROOMY_BYTES);
        free(report(HOUR_S, false));
        record(1, 100, 10, 2);
        restart(now.wall_s, ROOMY_BYTES);
        assert_int_equal(count(HOUR_S, 2, NULL), 10);
        assert_int_equal(size_of("history.db.damaged-1"), size);
        stop();
        unlink("history.db.damaged-1");
        unlink("history.db");
    }
}

TEST(a_newer_file_is_left_alone)
{
    restart(TODAY_S, ROOMY_BYTES);
    stop();
    ask("history.db", "PRAGMA user_version = 2");
    restart(TODAY_S, ROOMY_BYTES);
    record(1, 100, 10, 1);
    assert_int_equal(count(HOUR_S, 1, NULL), 10);
    stop();
    assert_int_equal(ask("history.db", "PRAGMA user_version"), 2);
    assert_int_equal(ask("history.db", "SELECT count(*) FROM readings"), 0);
}

TEST(the_csv_has_numbers_only_and_nothing_old)
{
    json_t *battery = json_loads("{\"serial\":\"=1+1\",\"soc\":69,\"current_ma\":-120,"
                                 "\"temperatures_c\":[-7,-2.6],\"cells_mv\":[3901,65535]}",
                                 0, NULL);
    struct reading reading;

    restart(TODAY_S, ROOMY_BYTES);
    assert_true(reading_from_battery(&reading, battery));
    archive_add(archive, now, "B0", &reading);
    archive_add(archive, now, "'); DROP TABLE readings; --", &reading);
    char *text = report(HOUR_S, true);
    assert_string_equal(strchr(text, '\n') + 1,
                        "2027-01-15 08:00:00,,69,,,,,-120,-3,3901,65535,,,,,,,,,,,,,,\r\n");
    free(text);

    json_object_set_new(battery, "cells_age_s", json_integer(301));
    assert_true(reading_from_battery(&reading, battery));
    assert_int_equal(reading.cell_count, 0);
    json_object_set_new(battery, "silent", json_true());
    assert_false(reading_from_battery(&reading, battery));
    json_object_del(battery, "silent");
    json_object_set_new(battery, "age_s", json_integer(60));
    assert_false(reading_from_battery(&reading, battery));
    json_decref(battery);
}

#define IN_FOLDER(name) cmocka_unit_test_setup_teardown(name, enter_folder, leave_folder)

RUN_TESTS(IN_FOLDER(it_thins_with_age), IN_FOLDER(the_cap_holds_and_the_oldest_goes_first),
          IN_FOLDER(no_jump_of_the_clock_loses_or_reorders_a_reading),
          IN_FOLDER(a_clock_that_is_set_late_shows_the_time_that_the_power_was_off),
          IN_FOLDER(a_death_in_the_middle_of_writing_loses_only_what_was_unsaved),
          IN_FOLDER(a_disk_that_takes_no_more_keeps_the_past_and_is_tried_again),
          IN_FOLDER(a_damaged_file_is_kept_and_a_new_one_begun),
          IN_FOLDER(a_newer_file_is_left_alone),
          IN_FOLDER(the_csv_has_numbers_only_and_nothing_old))
