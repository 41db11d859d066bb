/* Makes one file behave as on NFS over its quota: every write seems to succeed and is lost, and the error comes
 * only from the call that LATE_CALL names, on a descriptor that was open for writing. LATE_FILE is part of its name. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int fails(int descriptor, const char *call) {
    char link[64], path[4096] = {0};
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (strcmp(call, getenv("LATE_CALL")) || readlink(link, path, sizeof path - 1) < 0) return 0;
    if (!strstr(path, getenv("LATE_FILE")) || (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_RDONLY) return 0;
    return ftruncate(descriptor, 10) == 0;
}

static int finish(int descriptor, const char *call, long number) {
    int has_failed = fails(descriptor, call);
    int result = syscall(number, descriptor);
    if (!has_failed) return result;
    errno = EDQUOT;
    return -1;
}

int fsync(int descriptor) { return finish(descriptor, "fsync", SYS_fsync); }
int fdatasync(int descriptor) { return finish(descriptor, "fsync", SYS_fdatasync); }
int close(int descriptor) { return finish(descriptor, "close", SYS_close); }
