/* Lets an ARM program under QEMU start another, as the server starts its worker. For tests only.
 * Linux would hand the child to QEMU by itself only after a system-wide setting (binfmt_misc). */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>

/* QEMU cannot load this library itself. It passes it on to the child through QEMU_SET_ENV. */
__attribute__((constructor)) static void hide(void) { unsetenv("LD_PRELOAD"); }

int posix_spawnp(pid_t *child, const char *file, const posix_spawn_file_actions_t *actions,
                 const posix_spawnattr_t *attributes, char *const arguments[], char *const environment[]) {
    /* In the child, /proc/self/exe would be QEMU. */
    char program[PATH_MAX];
    if (!realpath(file, program)) return errno;

    size_t count = 0;
    while (arguments[count]) count++;
    char *command[count + 4];
    memcpy(command, (char *[]){"qemu-aarch64", "-0", arguments[0], program}, 4 * sizeof *command);
    memcpy(command + 4, arguments + 1, count * sizeof *command);

    __typeof__(posix_spawnp) *spawn = dlsym(RTLD_NEXT, "posix_spawnp");
    return spawn(child, command[0], actions, attributes, command, environment);
}
