/* Stands in for NI's driver library: two tones at 51200/12 Hz, and one overrun at the third read. */
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#define RATE (51200.0 / 12)
#define UNSUPPORTED (-200452)
#define OVERRUN (-200279)
/* These ignore their arguments, which the calling convention allows. */
#define ANSWERS(name, status) int DAQmx##name(void) { return status; }

ANSWERS(GetSystemInfoAttribute, 0)
ANSWERS(GetTaskAttribute, 0)
ANSWERS(GetDeviceAttribute, UNSUPPORTED)
ANSWERS(CreateAIAccelChan, 0)
ANSWERS(SetChanAttribute, 0)
ANSWERS(GetChanAttribute, UNSUPPORTED)
ANSWERS(ResetChanAttribute, 0)
ANSWERS(CfgSampClkTiming, 0)
ANSWERS(GetReadAttribute, UNSUPPORTED)
ANSWERS(TaskControl, 0)
ANSWERS(StartTask, 0)
ANSWERS(ClearTask, 0)

static long position, reads;

int DAQmxCreateTask(const char *name, void **task) {
    *task = &position;
    return 0;
}

int DAQmxGetTimingAttribute(void *task, int attribute, double *rate) {
    *rate = RATE;
    return 0;
}

int DAQmxGetExtendedErrorInfo(char *text, unsigned size) {
    snprintf(text, size, "The driver's own words.");
    return 0;
}

int DAQmxReadAnalogF64(void *task, int count, double timeout, int fill_mode, double *samples,
                       unsigned size, int *read, void *reserved) {
    if (++reads == 3) return OVERRUN;
    usleep(1e6 * count / RATE);
    for (int n = 0; n < count; n++, position++) {
        samples[n] = sin(2 * M_PI * 100 * position / RATE);
        samples[count + n] = 0.5 * sin(2 * M_PI * 310 * position / RATE);
    }
    *read = count;
    return 0;
}
