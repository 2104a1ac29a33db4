/* An encoder for shaftwatch's `framed` serial format; docs/reference/sources.md gives the layout.
 *
 * Copy this one file beside the firmware. It is C99 and C++, allocates nothing, and gives the same
 * bytes on a processor of either byte order.
 *
 *     static sw_encoder encoder;
 *     sw_init(&encoder, SW_INT16, 2, 64);
 *
 *     int32_t sample[2] = {read_motor(), read_pedestal()};      // at each tick of the sample clock
 *     size_t size = sw_add(&encoder, sample);
 *     if (size) Serial.write(encoder.frame, size);
 *
 * Send or copy a finished frame before the next sample. If there is no room for it, drop it whole:
 * the counter tells the reader what is missing.
 */
#ifndef SHAFTWATCH_FRAME_H
#define SHAFTWATCH_FRAME_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* The most bytes of values in a frame. Define it first to save memory or to hold more. */
#ifndef SW_PAYLOAD
#define SW_PAYLOAD 512
#endif
#if SW_PAYLOAD > 4096
#error "a frame holds at most 4096 bytes of values"
#endif
#define SW_HEADER 9
#define SW_CRC 4

typedef enum { SW_INT16 = 1, SW_INT24 = 2, SW_INT32 = 3, SW_FLOAT32 = 4 } sw_type;

typedef struct {
    uint8_t frame[SW_HEADER + SW_PAYLOAD + SW_CRC];
    uint32_t counter; /* The number of the next sample. */
    uint8_t type, width, channels, samples, held;
} sw_encoder;

/* Prepare for frames of so many samples. Returns 0 if they do not fit, and 1 if they do. */
static inline int sw_init(sw_encoder *e, sw_type type, uint8_t channels, uint8_t samples) {
    e->type = (uint8_t)type;
    e->width = (uint8_t)(type == SW_FLOAT32 ? 4 : type + 1);
    e->channels = channels;
    e->samples = samples;
    e->counter = 0;
    e->held = 0;
    return channels >= 1 && channels <= 32 && samples >= 1 &&
           (uint32_t)e->width * channels * samples <= SW_PAYLOAD;
}

static inline void sw_put(uint8_t *to, uint32_t value, uint8_t width) {
    for (; width > 0; width--, value >>= 8) *to++ = (uint8_t)value;
}

/* The CRC-32 of zlib, a bit at a time so as to need no table. */
static inline uint32_t sw_crc32(const uint8_t *bytes, size_t count) {
    uint32_t crc = 0xFFFFFFFFUL;
    while (count--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xEDB88320UL : crc >> 1;
    }
    return ~crc;
}

/* Add one sample: an array with a value for each channel, of float for SW_FLOAT32 and otherwise of
 * int32_t. Returns the size of e->frame when that is finished, or else 0. */
static inline size_t sw_add(sw_encoder *e, const void *sample) {
    size_t size = SW_HEADER + (size_t)e->held * e->channels * e->width;
    for (size_t channel = 0; channel < e->channels; channel++, size += e->width) {
        uint32_t bits;
        memcpy(&bits, (const uint8_t *)sample + sizeof bits * channel, sizeof bits);
        sw_put(e->frame + size, bits, e->width);
    }
    e->counter++;
    if (++e->held < e->samples) return 0;

    e->held = 0;
    e->frame[0] = 0xA5;
    e->frame[1] = 0x5A;
    e->frame[2] = e->type;
    e->frame[3] = e->channels;
    e->frame[4] = e->samples;
    sw_put(e->frame + 5, e->counter - e->samples, 4);
    sw_put(e->frame + size, sw_crc32(e->frame, size), SW_CRC);
    return size + SW_CRC;
}

/* Note samples that the board missed, as when the sensor's FIFO overran. The unfinished frame is
 * dropped, as no frame may span a gap. */
static inline void sw_skip(sw_encoder *e, uint32_t missed) {
    e->counter += missed;
    e->held = 0;
}

#endif
