// Package console tests what --http serves, with an HTTP client and with headless Chromium.
package console
