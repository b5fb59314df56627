// What a worker needs of the linker and the operating system. It is C++ because Rust has no weak symbols and cannot
// set the handler of `new`. src/worker/system.rs and startup.rs say what each function does.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <new>

extern "C" [[noreturn]] void vk_glsl_exit(int code);

struct Usage {
    uint64_t processor_nanoseconds;
    uint64_t memory_bytes;
};

#if defined(__linux__)

#include <ctime>
#include <fcntl.h>
#include <link.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <unistd.h>

using Constructor = void (*)(int, char**, char**);

// Weak, because not every linker defines these for a shared library.
#define FROM_LINKER extern "C" __attribute__((weak, visibility("hidden")))
FROM_LINKER const ElfW(Ehdr) __ehdr_start;
FROM_LINKER const Constructor __init_array_start[];
FROM_LINKER const Constructor __init_array_end[];

extern "C" bool vk_glsl_is_in_ordinary_executable() {
    const auto header = reinterpret_cast<uintptr_t>(&__ehdr_start);
    return header && __init_array_end && header + __ehdr_start.e_phoff == getauxval(AT_PHDR) && !getauxval(AT_SECURE);
}

extern "C" void vk_glsl_run_later_constructors(const void* current) {
    static char name[] = "vk-glsl-worker";
    static char* arguments[] = {name, nullptr};
    bool is_later = false;
    for (const Constructor* each = __init_array_start; each != __init_array_end; ++each) {
        if (is_later) (*each)(1, arguments, environ);
        is_later |= each == current;
    }
}

static void silence() {
    prctl(PR_SET_DUMPABLE, 0);
    dup2(STDERR_FILENO, STDOUT_FILENO);
}

static uint64_t nanoseconds_of(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return uint64_t(time.tv_sec) * 1000000000 + time.tv_nsec;
}

static uint64_t resident_bytes(int statm) {
    char text[128] = {};
    unsigned long long resident_pages = 0;
    if (pread(statm, text, sizeof text - 1, 0) > 0) sscanf(text, "%*u %llu", &resident_pages);
    return resident_pages * sysconf(_SC_PAGESIZE);
}

extern "C" uint64_t vk_glsl_processor_nanoseconds() { return nanoseconds_of(CLOCK_PROCESS_CPUTIME_ID); }

extern "C" uint64_t vk_glsl_memory_bytes() {
    static const int file = open("/proc/self/statm", O_RDONLY);
    return resident_bytes(file);
}

extern "C" Usage vk_glsl_usage_of(uint32_t process) {
    Usage usage{};
    clockid_t clock;
    if (clock_getcpuclockid(process, &clock) == 0) usage.processor_nanoseconds = nanoseconds_of(clock);
    char path[32];
    snprintf(path, sizeof path, "/proc/%u/statm", process);
    if (const int file = open(path, O_RDONLY | O_CLOEXEC); file >= 0) {
        usage.memory_bytes = resident_bytes(file);
        close(file);
    }
    return usage;
}

void vk_glsl_exit(int code) { _exit(code); }

#elif defined(_WIN32)

#define PSAPI_VERSION 2
#include <windows.h>

#include <csignal>
#include <psapi.h>

extern "C" IMAGE_DOS_HEADER __ImageBase;

extern "C" bool vk_glsl_is_in_ordinary_executable() {
    return GetModuleHandleW(nullptr) == reinterpret_cast<HMODULE>(&__ImageBase);
}

#ifdef __MINGW32__
// MinGW keeps C++ constructors in a list of its own, which this runs.
extern "C" void __main();
extern "C" void vk_glsl_run_later_constructors(const void*) { __main(); }
#else
extern "C" void vk_glsl_run_later_constructors(const void*) {}
#endif

static LONG WINAPI exit_with_exception(EXCEPTION_POINTERS* exception) {
    vk_glsl_exit(exception->ExceptionRecord->ExceptionCode);
}

static void silence() {
    freopen("NUL", "w", stdout);
    SetErrorMode(SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX);
    SetUnhandledExceptionFilter(exit_with_exception);
    _set_error_mode(_OUT_TO_STDERR);
    signal(SIGABRT, [](int) { vk_glsl_exit(3); });
}

static uint64_t nanoseconds_of(HANDLE process) {
    FILETIME created, ended, kernel{}, user{};
    GetProcessTimes(process, &created, &ended, &kernel, &user);
    const auto ticks = [](FILETIME time) { return uint64_t(time.dwHighDateTime) << 32 | time.dwLowDateTime; };
    return (ticks(kernel) + ticks(user)) * 100;
}

static uint64_t committed_bytes(HANDLE process) {
    PROCESS_MEMORY_COUNTERS counters{};
    GetProcessMemoryInfo(process, &counters, sizeof counters);
    return counters.PagefileUsage;
}

extern "C" uint64_t vk_glsl_processor_nanoseconds() { return nanoseconds_of(GetCurrentProcess()); }
extern "C" uint64_t vk_glsl_memory_bytes() { return committed_bytes(GetCurrentProcess()); }

extern "C" Usage vk_glsl_usage_of(uint32_t id) {
    const HANDLE process = OpenProcess(PROCESS_QUERY_LIMITED_INFORMATION, FALSE, id);
    if (!process) return {};
    const Usage usage{nanoseconds_of(process), committed_bytes(process)};
    CloseHandle(process);
    return usage;
}

void vk_glsl_exit(int code) {
    TerminateProcess(GetCurrentProcess(), code);
    std::_Exit(code);
}

#else

// No worker starts on other systems.
extern "C" bool vk_glsl_is_in_ordinary_executable() { return false; }
extern "C" void vk_glsl_run_later_constructors(const void*) {}
static void silence() {}
extern "C" uint64_t vk_glsl_processor_nanoseconds() { return 0; }
extern "C" uint64_t vk_glsl_memory_bytes() { return 0; }
extern "C" Usage vk_glsl_usage_of(uint32_t) { return {}; }
void vk_glsl_exit(int code) { std::_Exit(code); }

#endif

extern "C" void vk_glsl_prepare_worker(int out_of_memory_code) {
    static int code;
    code = out_of_memory_code;
    std::set_new_handler([] { vk_glsl_exit(code); });
    silence();
}
