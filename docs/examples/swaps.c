/* A small heuristic in C, for `crossdock validate --program`:
 *
 *     cc -O2 -o swaps swaps.c
 *     crossdock validate bench-01 --program-format csv --program \
 *         "./swaps {instance} {seed} {seconds} {receiving_docks} {shipping_docks} {changeover_time} {moving_time}"
 *
 * It is a local search on the order of each side's trucks. An outbound truck docks once all its
 * goods have crossed, which is feasible under either handover. Each better schedule is printed as
 * start times. It knows no other option, and no names with commas or quotes.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { IN, OUT, MOST = 512, LENGTH = 64, PATIENCE = 20000 };

static char names[3][MOST][LENGTH]; /* of both sides' trucks, and of the products */
static int counts[3], order[2][MOST], docks[2];
static long loads[2][MOST][MOST], start[2][MOST], end[2][MOST], changeover, moving;

/* Return the number of a name, which is added if it is new. */
static int number_of(int kind, const char *name) {
    for (int n = 0; n < counts[kind]; n++)
        if (!strcmp(names[kind][n], name)) return n;
    if (counts[kind] == MOST) exit(2);
    strcpy(names[kind][counts[kind]], name);
    return counts[kind]++;
}

/* Read the rows direction,truck,product,quantity. */
static void read_instance(const char *path) {
    char line[1024], direction[LENGTH], truck[LENGTH], product[LENGTH];
    long units;
    FILE *file = fopen(path, "r");
    if (!file) exit(2);
    while (fgets(line, sizeof line, file))
        if (sscanf(line, "%63[^,],%63[^,],%63[^,],%ld", direction, truck, product, &units) == 4) {
            int side = strcmp(direction, "inbound") ? OUT : IN;
            loads[side][number_of(side, truck)][number_of(2, product)] += units;
        }
    fclose(file);
}

/* Return when the inbound trucks, in their order, have brought all that is needed so far. */
static long goods_ready(const long *needed) {
    long ready = 0;
    for (int product = 0; product < counts[2]; product++) {
        long lacking = needed[product];
        for (int turn = 0; turn < counts[IN] && lacking > 0; turn++) {
            int truck = order[IN][turn];
            lacking -= loads[IN][truck][product];
            if (loads[IN][truck][product] && end[IN][truck] + moving > ready)
                ready = end[IN][truck] + moving;
        }
    }
    return ready;
}

/* Let each truck in turn take the dock that is free first. Return the makespan. */
static long decode(void) {
    long makespan = 0, needed[MOST] = {0};
    for (int side = IN; side <= OUT; side++) {
        long free_at[MOST] = {0};
        for (int turn = 0; turn < counts[side]; turn++) {
            int truck = order[side][turn], dock = 0;
            long load = 0, ready = 0;
            for (int other = 1; other < docks[side] && other < MOST; other++)
                if (free_at[other] < free_at[dock]) dock = other;
            for (int product = 0; product < counts[2]; product++) {
                load += loads[side][truck][product];
                if (side == OUT) needed[product] += loads[side][truck][product];
            }
            if (side == OUT) ready = goods_ready(needed);
            start[side][truck] = ready > free_at[dock] ? ready : free_at[dock];
            end[side][truck] = start[side][truck] + load;
            free_at[dock] = end[side][truck] + changeover;
            if (end[side][truck] > makespan) makespan = end[side][truck];
        }
    }
    return makespan;
}

static void print_answer(void) {
    for (int side = IN; side <= OUT; side++) {
        printf(side == IN ? "{\"inbound\": {" : "}, \"outbound\": {");
        for (int truck = 0; truck < counts[side]; truck++)
            printf("%s\"%s\": %ld", truck ? ", " : "", names[side][truck], start[side][truck]);
    }
    printf("}}\n");
    fflush(stdout);
}

static void swap(int *a, int *b) {
    int kept = *a;
    *a = *b;
    *b = kept;
}

int main(int count, char **words) {
    if (count != 8) return 2;
    read_instance(words[1]);
    srand(atoi(words[2]));
    double seconds = atof(words[3]);
    docks[IN] = atoi(words[4]);
    docks[OUT] = atoi(words[5]);
    changeover = atol(words[6]);
    moving = atol(words[7]);
    for (int truck = 0; truck < MOST; truck++) order[IN][truck] = order[OUT][truck] = truck;

    long best = decode();
    print_answer();
    for (int idle = 0; idle < PATIENCE && clock() < seconds * CLOCKS_PER_SEC; idle++) {
        int side = rand() % 2;
        int *a = &order[side][rand() % counts[side]], *b = &order[side][rand() % counts[side]];
        swap(a, b);
        long makespan = decode();
        if (makespan > best) swap(a, b);
        if (makespan < best) {
            best = makespan;
            idle = 0;
            print_answer();
        }
    }
    return 0;
}
