// Package manual holds only tests. They run the commands that README.md and the
// pages under docs/ show, and hold the pages' links, flags and sysfs files
// against the product.
package manual
