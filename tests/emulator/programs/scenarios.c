#include "scenarios.h"

#include <stdlib.h>
#include <string.h>

int rank, size, number;
char buffer[1 << 17];

void send_to(int peer, int bytes, int tag) { MPI_Send(buffer, bytes, MPI_BYTE, peer, tag, WORLD); }

MPI_Status receive_from(int peer, int bytes, int tag) {
    MPI_Status status;
    MPI_Recv(buffer, bytes, MPI_BYTE, peer, tag, WORLD, &status);
    return status;
}

static const scenario *find(const scenario *table, const char *name) {
    for (; table->name; table++)
        if (strcmp(table->name, name) == 0) return table;
    return NULL;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(WORLD, &rank);
    MPI_Comm_size(WORLD, &size);
    if (argc < 2) return 2;
    number = argc > 2 ? atoi(argv[2]) : 0;
    const scenario *chosen = find(sound_scenarios, argv[1]);
    if (!chosen) chosen = find(faulty_scenarios, argv[1]);
    if (!chosen) return 2;
    chosen->run();
    return MPI_Finalize();
}
