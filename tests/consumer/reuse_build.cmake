# For `tools/check package`, which has Voltcone's project() include this when it is fetched into SOURCE and built in
# SOURCE/build. Run from there, its compile commands are those of the clone's own build, whose results ccache has.
set(CMAKE_CXX_COMPILER_LAUNCHER env -C ${PROJECT_BINARY_DIR} CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1
    CCACHE_SLOPPINESS=pch_defines,time_macros ccache)
add_compile_options($<$<COMPILE_LANG_AND_ID:CXX,GNU>:-fpch-preprocess>)
