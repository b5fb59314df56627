/* drive STEP,STEP... "COMMAND LINE": starts a program, works its window through Win32 and gives its exit code. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

enum { PATIENCE_MS = 30000, RESIZED_WIDTH = 400, RESIZED_HEIGHT = 300 };

static PROCESS_INFORMATION program;
static HWND window;

static void fail(const char *why) {
    fprintf(stderr, "drive: %s\n", why);
    TerminateProcess(program.hProcess, 1);
    exit(1);
}

static void wait_until(BOOL (*is_done)(void), const char *otherwise) {
    for (DWORD start = GetTickCount(); !is_done(); Sleep(20)) {
        if (WaitForSingleObject(program.hProcess, 0) != WAIT_TIMEOUT) fail("the program ended early");
        if (GetTickCount() - start > PATIENCE_MS) fail(otherwise);
    }
}

static BOOL CALLBACK consider(HWND candidate, LPARAM unused) {
    DWORD owner;
    GetWindowThreadProcessId(candidate, &owner);
    /* winit also has a visible window with no title, for its own messages. */
    if (owner == program.dwProcessId && IsWindowVisible(candidate) && GetWindowTextLengthA(candidate))
        window = candidate;
    return TRUE;
}

static BOOL has_window(void) {
    EnumWindows(consider, 0);
    return window != NULL;
}

static BOOL has_size(LONG width, LONG height) {
    RECT client;
    return GetClientRect(window, &client) && client.right == width && client.bottom == height;
}

static BOOL is_minimised(void) { return IsIconic(window) && has_size(0, 0); }
static BOOL is_restored(void) { return !IsIconic(window) && !has_size(0, 0); }
static BOOL is_resized(void) { return has_size(RESIZED_WIDTH, RESIZED_HEIGHT); }

/* The title shows a frame rate each second in which frames are presented. */
static BOOL shows_frames(void) {
    char title[256] = "";
    GetWindowTextA(window, title, sizeof title);
    return strstr(title, " FPS") && !strstr(title, " 0.0 FPS");
}

static void expect_frames(void) {
    SendMessageA(window, WM_SETTEXT, 0, (LPARAM) "stale");
    wait_until(shows_frames, "it does not draw");
}

static void minimise(void) {
    PostMessageA(window, WM_SYSCOMMAND, SC_MINIMIZE, 0);
    wait_until(is_minimised, "the window does not become 0x0");
    SendMessageA(window, WM_SETTEXT, 0, (LPARAM) "stale");
    Sleep(1200);
    if (!is_minimised() || shows_frames()) fail("it does not rest while minimised");
}

static void restore(void) {
    PostMessageA(window, WM_SYSCOMMAND, SC_RESTORE, 0);
    wait_until(is_restored, "the window does not come back");
}

static void resize(void) {
    RECT frame = {0, 0, RESIZED_WIDTH, RESIZED_HEIGHT};
    AdjustWindowRect(&frame, GetWindowLongA(window, GWL_STYLE), FALSE);
    SetWindowPos(window, NULL, 0, 0, frame.right - frame.left, frame.bottom - frame.top, SWP_NOMOVE | SWP_NOZORDER);
    wait_until(is_resized, "the window does not take its new size");
}

int main(int count, char **arguments) {
    STARTUPINFOA startup = {.cb = sizeof startup};
    if (count != 3 || !CreateProcessA(NULL, arguments[2], NULL, NULL, TRUE, 0, NULL, NULL, &startup, &program))
        fail("the program does not start");
    wait_until(has_window, "no window appears");
    for (char *step = strtok(arguments[1], ","); step; step = strtok(NULL, ",")) {
        if (!strcmp(step, "draws")) expect_frames();
        else if (!strcmp(step, "minimise")) minimise();
        else if (!strcmp(step, "restore")) restore();
        else if (!strcmp(step, "resize")) resize();
        else fail("the steps are draws, minimise, restore and resize");
    }
    DWORD code = 1;
    PostMessageA(window, WM_CLOSE, 0, 0);
    if (WaitForSingleObject(program.hProcess, PATIENCE_MS) == WAIT_TIMEOUT) fail("it does not close");
    GetExitCodeProcess(program.hProcess, &code);
    return code != 0;
}
