/*
 * An operator in C: a detector that smears each of n samples over its
 * neighbours, with a longer tail to the right.
 *
 *     cc -O2 -o smooth smooth.c
 *     imagepath solve --operator './smooth 500' --data trace.txt --noise 0.01 --out result
 *
 * To serve your own model, replace forward and adjoint and the shape. The
 * protocol (docs/protocol.md) is little-endian, and so is every machine that
 * this example runs on.
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

enum { TAPS = 5, CENTRE = 1 };
static const double kernel[TAPS] = {0.2, 0.4, 0.25, 0.1, 0.05};

static void forward(double *y, const double *x, int64_t n) {
    memset(y, 0, (size_t)n * sizeof *y);
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0, i = j - CENTRE; k < TAPS; k++, i++)
            if (i >= 0 && i < n) y[i] += kernel[k] * x[j];
}

static void adjoint(double *x, const double *y, int64_t n) {
    memset(x, 0, (size_t)n * sizeof *x);
    for (int64_t j = 0; j < n; j++)
        for (int64_t k = 0, i = j - CENTRE; k < TAPS; k++, i++)
            if (i >= 0 && i < n) x[j] += kernel[k] * y[i];
}

/* Messages go to standard error: standard output belongs to the protocol. */
static void fail(const char *message) {
    fprintf(stderr, "smooth: %s\n", message);
    exit(1);
}

static void send_words(const void *words, uint64_t count) {
    if (fwrite(words, 8, count, stdout) != count) fail("cannot write");
}

static void receive_words(void *words, uint64_t count) {
    if (fread(words, 8, count, stdin) != count) fail("a request was cut short");
}

int main(int argc, char **argv) {
    const int64_t n = argc == 2 ? atoll(argv[1]) : 0;
    if (n < 1) fail("usage: smooth SAMPLES");
    const uint64_t rows = (uint64_t)n, cols = (uint64_t)n;
    double *unknown = calloc(cols, sizeof *unknown), *data = calloc(rows, sizeof *data);
    if (!unknown || !data) fail("out of memory");
#ifdef _WIN32
    _setmode(_fileno(stdin), _O_BINARY);
    _setmode(_fileno(stdout), _O_BINARY);
#endif

    const uint64_t greeting[] = {1 /* version */, rows, cols};
    send_words("LINEAROP", 1);
    send_words(greeting, 3);
    fflush(stdout);

    char tag[8];
    while (fread(tag, 8, 1, stdin) == 1) {
        const int is_forward = memcmp(tag, "FORWARD ", 8) == 0;
        if (!is_forward && memcmp(tag, "ADJOINT ", 8) != 0) fail("unknown request");
        uint64_t count;
        receive_words(&count, 1);
        if (count != (is_forward ? cols : rows)) fail("a request has the wrong length");
        receive_words(is_forward ? unknown : data, count);

        if (is_forward) forward(data, unknown, n);
        else adjoint(unknown, data, n);

        count = is_forward ? rows : cols;
        send_words("RESULT  ", 1);
        send_words(&count, 1);
        send_words(is_forward ? data : unknown, count);
        send_words("DONE    ", 1);
        fflush(stdout);
    }
    free(unknown);
    free(data);
    return 0;
}
