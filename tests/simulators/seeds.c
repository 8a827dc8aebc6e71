#include "seeds.h"

#include <errno.h>
#include <getopt.h>
#include <inttypes.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#define MAX_SEEDS 10000000U
#define LISTED_SEEDS 6

int simulator_without = -1;

struct search {
    uint64_t first;
    uint64_t count;
    bool stop_at_first;
};

/* Shared with the workers. They are forks, so the addresses of their constants are ours too. */
struct results {
    atomic_uint_fast64_t next;
    atomic_bool found;
    struct {
        bool begun;
        struct verdict verdict;
    } seeds[];
};

static void work(const struct simulator *simulator, const struct search *search,
                 struct results *results)
{
    while (!(search->stop_at_first && results->found)) {
        const uint64_t index = results->next++;

        if (index >= search->count) {
            return;
        }
        results->seeds[index].begun = true;
        results->seeds[index].verdict.broken = "the simulation crashed";
        results->seeds[index].verdict = simulator->run(search->first + index, false);
        if (results->seeds[index].verdict.broken) {
            results->found = true;
        }
    }
}

/* Prints every seed that broke the same rule as seed number @p from, and crosses them off. */
static uint64_t report_rule(const struct search *search, struct results *results, uint64_t from)
{
    const char *rule = results->seeds[from].verdict.broken;
    uint64_t count = 0;

    printf("%s\n    seeds", rule);
    for (uint64_t index = from; index < search->count; index++) {
        const char **broken = &results->seeds[index].verdict.broken;

        if (*broken && strcmp(*broken, rule) == 0) {
            *broken = NULL;
            if (count++ < LISTED_SEEDS) {
                printf(" %" PRIu64, search->first + index);
            }
        }
    }
    printf(" (%" PRIu64 " in all)\n", count);
    return count;
}

static bool report(const struct simulator *simulator, const struct search *search,
                   struct results *results)
{
    uint64_t run = 0;
    uint64_t failed = 0;
    double simulated_s = 0;

    for (uint64_t index = 0; index < search->count; index++) {
        run += results->seeds[index].begun;
        simulated_s += results->seeds[index].verdict.simulated_s;
        if (results->seeds[index].verdict.broken) {
            failed += report_rule(search, results, index);
        }
    }
    printf("%s: %" PRIu64 " seeds from %" PRIu64 ", %.1f simulated hours, %" PRIu64
           " broke a rule\n",
           simulator->name, run, search->first, simulated_s / 3600, failed);
    if (failed > 0) {
        printf("`scripts/simulate %s --seed S` tells the story of one.\n", simulator->name);
    }
    return failed == 0 && run == search->count;
}

static bool run_search(const struct simulator *simulator, const struct search *search)
{
    struct results *results = mmap(NULL, sizeof *results + search->count * sizeof *results->seeds,
                                   PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    cpu_set_t processors;

    if (results == MAP_FAILED || sched_getaffinity(0, sizeof processors, &processors) != 0) {
        perror("cannot start the search");
        return false;
    }
    for (int worker = 0; worker < CPU_COUNT(&processors); worker++) {
        if (fork() == 0) {
            work(simulator, search, results);
            _exit(0);
        }
    }
    while (wait(NULL) > 0) {
    }
    return report(simulator, search, results);
}

static bool show_exemptions(const struct simulator *simulator)
{
    bool all_shown = true;

    for (int index = 0; index < simulator->exemption_count; index++) {
        const struct exemption *exemption = &simulator->exemptions[index];

        simulator_without = -1;
        const bool holds_with = !simulator->run(exemption->seed, false).broken;
        simulator_without = index;
        const char *broken = holds_with ? simulator->run(exemption->seed, false).broken : NULL;

        printf("%s: %s.\n    seed %" PRIu64 ": %s\n", exemption->name, exemption->reason,
               exemption->seed, broken ? broken : "DOES NOT SHOW IT");
        all_shown &= broken != NULL;
    }
    return all_shown;
}

static bool do_without(const struct simulator *simulator, const char *name)
{
    for (int index = 0; index < simulator->exemption_count; index++) {
        if (strcmp(name, simulator->exemptions[index].name) == 0) {
            simulator_without = index;
            return true;
        }
    }
    fprintf(stderr, "There is no exemption \"%s\"; --exemptions lists them\n", name);
    return false;
}

static bool parse_number(const char *flag, const char *text, uint64_t min, uint64_t max,
                         uint64_t *number)
{
    char *end;

    errno = 0;
    *number = strtoull(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || errno != 0 || *number < min || *number > max) {
        fprintf(stderr, "%s is \"%s\"; use a whole number from %" PRIu64 " to %" PRIu64 "\n", flag,
                text, min, max);
        return false;
    }
    return true;
}

int simulator_main(const struct simulator *simulator, int argc, char **argv)
{
    static const struct option options[] = {
        {"seeds", required_argument, NULL, 'n'},   {"seed", required_argument, NULL, 's'},
        {"stop-at-first", no_argument, NULL, 'x'}, {"without", required_argument, NULL, 'w'},
        {"exemptions", no_argument, NULL, 'e'},    {0}};
    struct search search = {.first = 1};
    bool has_seed = false;
    bool wants_exemptions = false;
    bool valid = true;

    for (int option; valid && (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        has_seed |= option == 's';
        search.stop_at_first |= option == 'x';
        wants_exemptions |= option == 'e';
        valid = option == 'n'   ? parse_number("--seeds", optarg, 1, MAX_SEEDS, &search.count)
                : option == 's' ? parse_number("--seed", optarg, 0, INT64_MAX, &search.first)
                : option == 'w' ? do_without(simulator, optarg)
                                : option == 'x' || option == 'e';
    }
    if (!valid || optind < argc) {
        fprintf(stderr, "`scripts/simulate` alone lists the flags.\n");
        return 2;
    }
    if (wants_exemptions) {
        return !show_exemptions(simulator);
    }
    if (has_seed && search.count == 0) {
        const char *broken = simulator->run(search.first, true).broken;

        printf("Seed %" PRIu64 ": %s\n", search.first, broken ? broken : "no rule was broken");
        return broken != NULL;
    }
    search.count = search.count > 0 ? search.count : simulator->default_seeds;
    return !run_search(simulator, &search);
}
