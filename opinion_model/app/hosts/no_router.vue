<template>
  <span></span>
</template>
