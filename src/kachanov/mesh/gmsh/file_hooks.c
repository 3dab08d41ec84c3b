/* Preloaded into Gmsh's process, in front of the C library's calls that take a path, and of exit.
 * Each asks file_hooks.py which path to use instead. Gmsh has no hooks of its own for this. */
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum use { LOOK, READ, WRITE, UPDATE };

/* Both are set from Python. The first may write another path into `other`, and then returns 1. */
int (*kachanov_redirect)(const char *path, int use, char *other);
void (*kachanov_exit)(void);

static const char *redirected(const char *path, enum use use, char *other) {
  return kachanov_redirect && path && kachanov_redirect(path, use, other) ? other : path;
}
#define PATH(path, use) redirected(path, use, (char[PATH_MAX]){0})

FILE *fopen(const char *path, const char *mode) {
  FILE *(*real)(const char *, const char *) = (FILE * (*)(const char *, const char *)) dlsym(RTLD_NEXT, "fopen");
  return real(PATH(path, mode[0] == 'w' ? WRITE : mode[0] == 'a' || strchr(mode, '+') ? UPDATE : READ), mode);
}

int open(const char *path, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  mode_t mode = (flags & O_CREAT) || (flags & O_TMPFILE) == O_TMPFILE ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  enum use use = flags & O_TRUNC ? WRITE : flags & (O_WRONLY | O_RDWR | O_CREAT) ? UPDATE : READ;
  return openat(AT_FDCWD, PATH(path, use), flags, mode);
}

FILE *fopen64(const char *, const char *) __attribute__((alias("fopen")));
int open64(const char *, int, ...) __attribute__((alias("open")));

int stat(const char *path, struct stat *status) { return fstatat(AT_FDCWD, PATH(path, LOOK), status, 0); }
/* What stat is called in programs that were built for a glibc before 2.33. */
int __xstat(int version, const char *path, struct stat *status) { return stat(path, status); }
int access(const char *path, int mode) { return faccessat(AT_FDCWD, PATH(path, LOOK), mode, 0); }
int mkdir(const char *path, mode_t mode) { return mkdirat(AT_FDCWD, PATH(path, WRITE), mode); }
int unlink(const char *path) { return unlinkat(AT_FDCWD, PATH(path, WRITE), 0); }
int remove(const char *path) { return unlink(path); }
int rename(const char *from, const char *to) { return renameat(AT_FDCWD, PATH(from, UPDATE), AT_FDCWD, PATH(to, WRITE)); }

void exit(int code) {
  if (kachanov_exit) kachanov_exit();
  fflush(NULL);
  _exit(code);
}
